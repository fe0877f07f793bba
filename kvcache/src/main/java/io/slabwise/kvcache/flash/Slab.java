package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.SlabEntry;
import io.slabwise.kvcache.format.SlabEntry.ChainLink;
import io.slabwise.kvcache.policy.FullSlabListener.NumberedSlab;
import io.slabwise.kvcache.policy.StreamLayout;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One erase unit, as a handle on its row of the {@link SlabTable}; compare handles with {@code
 * equals}. The background thread changes a slab, except that any thread counts dead records, under
 * the lock of the drive's journal. Other threads reach a slab only through an index entry, and so
 * see it as it was when that entry was made, or later.
 */
public final class Slab implements NumberedSlab {
  /** As an expiry time: some item never expires. */
  public static final long NEVER = 0xFFFF_FFFFL;

  /** Who has the slab. */
  public enum SlabState {
    FREE,
    OPEN,
    FULL,
    CLEANING,
    JOURNAL,
    /** A later slab of a chain, which goes through the states with its head. */
    PART,
    /** Empty, and kept from use because the cache shrinks. */
    WITHDRAWN,
    BAD
  }

  /** A slab of a file never fails to erase, so failed writes are all that shows it to be bad. */
  private static final int MAX_FAILED_APPENDS = 2;

  private final SlabTable table;
  private final int id;

  Slab(SlabTable table, int id) {
    this.table = table;
    this.id = id;
  }

  @Override
  public int id() {
    return id;
  }

  /** Its number on its drive. */
  public int number() {
    return table.number(id);
  }

  @Override
  public int channelId() {
    return channel().id();
  }

  @Override
  public int place() {
    return number() / drive().geometry().channels();
  }

  public Channel channel() {
    return drive().channelOf(number());
  }

  public Drive drive() {
    return table.drive(id);
  }

  public SlabState state() {
    return table.state(id);
  }

  public boolean isBad() {
    return is(SlabColumn.BAD);
  }

  /** 0 while it holds no records that count. */
  public long generation() {
    return is(SlabColumn.ENDED) ? 0 : get(SlabColumn.GENERATION);
  }

  /** Seeds the checksums of this filling, and so tells it from the others. */
  public long seed() {
    return table.seed(id);
  }

  /** Where the next frame goes. */
  public long committedBytes() {
    return table.committedBytes(id);
  }

  public SlabEntry toEntry() {
    return new SlabEntry(
        generation(),
        committedBytes(),
        expirySeconds(),
        erases(),
        isBad(),
        is(SlabColumn.FILLED),
        onProbation(),
        link(),
        table.sweepTimes().of(this));
  }

  /** Takes over what an earlier run knew. Its records are counted later, frame by frame. */
  public void restore(SlabEntry entry) {
    beginGeneration(entry.generation(), entry.probation());
    put(SlabColumn.COMMITTED_PAGES, entry.committedBytes() / DeviceLabel.ALIGNMENT);
    put(SlabColumn.EXPIRY_SECONDS, entry.expirySeconds());
    // Version 1 kept no sweep times, but a slab is due at the latest once all its items expire.
    boolean isUntimed = entry.sweepSeconds() == SweepTimes.NONE && entry.expirySeconds() != NEVER;
    table.sweepTimes().reset(this, isUntimed ? entry.expirySeconds() : entry.sweepSeconds());
    put(SlabColumn.ERASES, entry.erases());
    set(SlabColumn.BAD, entry.bad());
    setFilled(entry.filled());
    ChainLink link = entry.link();
    if (link != null) {
      setLink(link);
    }
  }

  /** Starts a new filling. {@code isProbation} says that its items are new and unproven. */
  public void beginGeneration(long newGeneration, boolean isProbation) {
    drive().countRecords(-get(SlabColumn.RECORDS), -deadRecords());
    drive().noteGeneration(newGeneration);
    for (SlabColumn column : SlabColumn.OF_FILLING) {
      put(column, column == SlabColumn.GENERATION ? newGeneration : 0);
    }
    table.sweepTimes().reset(this, SweepTimes.NONE);
    set(SlabColumn.ENDED, false);
    setNextInChain(null);
    set(SlabColumn.PROBATION, isProbation);
  }

  /** Says that its records no longer count. They stay readable until the index has let go. */
  public void endGeneration() {
    set(SlabColumn.ENDED, true);
  }

  /** Forgets its records, to none of which the index points any more. */
  public void clear() {
    beginGeneration(0, onProbation());
  }

  /** Whether it is the head of a chain, and so stands for several slabs that hold one record. */
  public boolean isChain() {
    return is(SlabColumn.NEXT_IN_CHAIN);
  }

  /** The slabs that follow it in its chain, in order. */
  public List<Slab> parts() {
    var parts = new ArrayList<Slab>();
    for (Slab part = nextInChain(); part != null; part = part.nextInChain()) {
      parts.add(part);
    }
    return parts;
  }

  @Override
  public int slabCount() {
    return isChain() ? 1 + parts().size() : 1;
  }

  @Override
  public int writeStream() {
    return Math.min(1 + (int) get(SlabColumn.HANDLE), drive().writeStreams().count());
  }

  /** Sends the appends of its filling to the write stream for one of a layout's streams. */
  public void joinStream(StreamLayout layout, int stream) {
    setHandle(layout.handleOf(stream, drive().writeStreams().count()));
  }

  /** Null unless it is a part of a chain. */
  public @Nullable ChainLink link() {
    return is(SlabColumn.PART)
        ? new ChainLink(get(SlabColumn.GENERATION), (int) get(SlabColumn.PREVIOUS_IN_CHAIN))
        : null;
  }

  /** Joins the end of a chain whose head has begun its generation. */
  public void becomePart(Slab head, Slab previous) {
    setLink(new ChainLink(head.generation(), previous.number()));
    previous.setNextInChain(this);
  }

  public void setNextInChain(@Nullable Slab next) {
    put(SlabColumn.NEXT_IN_CHAIN, next == null ? 0 : next.id + 1L);
  }

  /** Takes the first part out of its chain, which nothing needs any more. Null if none is left. */
  public @Nullable Slab detachPart() {
    Slab part = nextInChain();
    if (part != null) {
      setNextInChain(part.nextInChain());
      part.clear();
    }
    return part;
  }

  /** Says that its items have proved themselves where they are. */
  public void endProbation() {
    set(SlabColumn.PROBATION, false);
  }

  /** Moves its end past a frame that has just been written. */
  public void extend(int frameBytes, long frameExpirySeconds) {
    table.add(id, SlabColumn.COMMITTED_PAGES, frameBytes / DeviceLabel.ALIGNMENT);
    table.raiseExpiry(id, frameExpirySeconds);
  }

  /** Notes when the first of the records of a frame that has just been written expires. */
  public void noteExpiry(long firstExpirySeconds, long nowSeconds) {
    table.sweepTimes().noteWritten(this, firstExpirySeconds, nowSeconds);
  }

  /** Says whether it is too full for the next record, so that cleaning would not gain its tail. */
  public void setFilled(boolean isFilled) {
    set(SlabColumn.FILLED, isFilled);
  }

  /** Counts a frame's records as live. {@code frameClassBytes} is the sum of their size classes. */
  public void countFrame(FrameHeader frame, long frameClassBytes) {
    int usedBytes = frame.recordBytes() + frame.summaryBytes();
    // A salvaged frame's header is a guess.
    int paddingBytes = frame.partial() ? Math.max(0, frame.frameBytes() - usedBytes) : 0;
    table.add(id, SlabColumn.RECORDS, frame.records());
    // Nothing else can use the rest of a chain's last slab.
    long takenBytes = isChain() ? slabCount() * drive().geometry().slabBytes() : usedBytes;
    table.addBytes(id, SlabColumn.RECORD_BYTES, takenBytes);
    table.addBytes(id, SlabColumn.CLASS_BYTES, frameClassBytes);
    table.addBytes(id, SlabColumn.PADDING_BYTES, paddingBytes);
    drive().countRecords(frame.records(), 0);
  }

  public void countDead(int recordClassBytes) {
    table.countDead(id, recordClassBytes);
  }

  /** Counts a copy of one of its records that sets out for another slab, or with -1 arrives. */
  public void countPendingCopy(int change) {
    table.add(id, SlabColumn.PENDING_COPIES, change);
  }

  public boolean hasPendingCopies() {
    return is(SlabColumn.PENDING_COPIES);
  }

  public int deadRecords() {
    return (int) get(SlabColumn.DEAD_RECORDS);
  }

  public int liveRecords() {
    return (int) get(SlabColumn.RECORDS) - deadRecords();
  }

  @Override
  public double liveShare() {
    if (liveRecords() <= 0) {
      return 0;
    }
    if (isChain()) {
      return 1;
    }
    long slabBytes = drive().geometry().slabBytes();
    long unusedBytes = is(SlabColumn.FILLED) ? 0 : slabBytes - committedBytes();
    double deadBytes = bytes(SlabColumn.RECORD_BYTES) - liveBytes(SlabColumn.DEAD_CLASS_BYTES);
    return 1 - (deadBytes + bytes(SlabColumn.PADDING_BYTES) + unusedBytes) / slabBytes;
  }

  @Override
  public long filledOrder() {
    return table.filledOrder(id);
  }

  @Override
  public long usedOrder() {
    return filledOrder() + get(SlabColumn.USED_AFTER);
  }

  @Override
  public boolean onProbation() {
    return table.onProbation(id);
  }

  @Override
  public long expirySeconds() {
    return get(SlabColumn.EXPIRY_SECONDS);
  }

  @Override
  public int erases() {
    return (int) get(SlabColumn.ERASES);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Slab slab && slab.id == id && slab.table == table;
  }

  @Override
  public int hashCode() {
    return id;
  }

  @Override
  public String toString() {
    return "slab " + number() + " of " + drive().device().name();
  }

  void setHandle(int handle) {
    put(SlabColumn.HANDLE, handle);
  }

  @SuppressWarnings("EnumOrdinal") // It is kept only in memory.
  void setState(SlabState state) {
    put(SlabColumn.STATE, state.ordinal());
  }

  void becomeFull(long order) {
    put(SlabColumn.FILLED_ORDER, order & SlabColumn.FILLED_ORDER.most());
    put(SlabColumn.USED_AFTER, 0);
    setState(SlabState.FULL);
  }

  /** Whether it is free but may still hold what an earlier run wrote. */
  boolean needsErase() {
    return !is(SlabColumn.ERASED);
  }

  void setNeedsErase(boolean needs) {
    set(SlabColumn.ERASED, !needs);
  }

  void countErase() {
    table.add(id, SlabColumn.ERASES, 1);
    drive().countWear(erases() - 1, erases());
  }

  void markBad() {
    set(SlabColumn.BAD, true);
  }

  void countAppend(boolean ok) {
    put(
        SlabColumn.FAILED_APPENDS,
        ok ? 0 : Math.min(MAX_FAILED_APPENDS, get(SlabColumn.FAILED_APPENDS) + 1));
  }

  /** Failed writes keep it out of use only until the next start, as their cause may pass. */
  boolean isUsable() {
    return !isBad() && get(SlabColumn.FAILED_APPENDS) < MAX_FAILED_APPENDS;
  }

  /** Brings the two counted figures up to date. They hold still while requests go on. */
  void recount() {
    put(SlabColumn.COUNTED_DEAD_CLASS_BYTES, get(SlabColumn.DEAD_CLASS_BYTES));
  }

  long countedLiveBytes() {
    return (long) liveBytes(SlabColumn.COUNTED_DEAD_CLASS_BYTES);
  }

  /** The sum of the size classes of its live records. */
  long countedLiveClassBytes() {
    return Math.max(0, bytes(SlabColumn.CLASS_BYTES) - bytes(SlabColumn.COUNTED_DEAD_CLASS_BYTES));
  }

  /** An estimate: the index knows the size of a record that dies only by its class. */
  private double liveBytes(SlabColumn deadClassBytes) {
    long dead = get(deadClassBytes);
    long all = get(SlabColumn.CLASS_BYTES);
    return dead >= all ? 0 : bytes(SlabColumn.RECORD_BYTES) * (1 - (double) dead / all);
  }

  private @Nullable Slab nextInChain() {
    int next = table.nextInChain(id);
    return next == SlabTable.NO_SLAB ? null : new Slab(table, next);
  }

  private void setLink(ChainLink link) {
    beginGeneration(link.headGeneration(), false);
    endGeneration();
    set(SlabColumn.PART, true);
    put(SlabColumn.PREVIOUS_IN_CHAIN, link.previous());
  }

  private long get(SlabColumn column) {
    return table.get(id, column);
  }

  private long bytes(SlabColumn column) {
    return table.bytes(id, column);
  }

  private boolean is(SlabColumn column) {
    return get(column) != 0;
  }

  private void put(SlabColumn column, long value) {
    table.put(id, column, value);
  }

  private void set(SlabColumn flag, boolean value) {
    put(flag, value ? 1 : 0);
  }
}
