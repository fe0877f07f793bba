package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.SlabEntry;
import io.slabwise.kvcache.policy.FullSlabListener.NumberedSlab;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import org.jspecify.annotations.Nullable;

/**
 * What is known of one erase unit. The background thread changes it, except that any thread counts
 * dead records, under the lock of the drive's journal. Other threads reach a slab only through an
 * index entry, and so see it as it was when that entry was made, or later.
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
    BAD
  }

  /** A slab of a file never fails to erase, so failed writes are all that shows it to be bad. */
  private static final int MAX_FAILED_APPENDS = 2;

  private static final AtomicIntegerFieldUpdater<Slab> CHANGED =
      AtomicIntegerFieldUpdater.newUpdater(Slab.class, "changed");

  private final int id;
  private final int number;
  private final Channel channel;
  private SlabState state = SlabState.FREE;
  private int erases;
  private int failedAppends;
  private boolean bad;
  private boolean needsErase;

  // While changed is 1, it is in its drive's chain of the slabs that cleaning has yet to hear of.
  private volatile int changed;
  private @Nullable Slab nextChanged;

  // The rest describes the present filling.
  private long generation;
  private long seed;
  private long committedBytes;
  private long expirySeconds;
  private boolean probation;
  private boolean filled;
  private long filledOrder;
  private long usedOrder;
  private int pendingCopies;
  private int records;
  private long recordBytes;
  private long classBytes;
  private long paddingBytes;
  private volatile int deadRecords;
  private long deadClassBytes;

  Slab(int id, int number, Channel channel) {
    this.id = id;
    this.number = number;
    this.channel = channel;
  }

  /** Its number among the slabs of all drives. */
  @Override
  public int id() {
    return id;
  }

  /** Its number on its drive. */
  public int number() {
    return number;
  }

  @Override
  public int channelId() {
    return channel.id();
  }

  public Channel channel() {
    return channel;
  }

  public Drive drive() {
    return channel.drive();
  }

  public SlabState state() {
    return state;
  }

  public boolean isBad() {
    return bad;
  }

  /** 0 while it holds no records that count. */
  public long generation() {
    return generation;
  }

  /** Seeds the checksums of this filling, and so tells it from the others. */
  public long seed() {
    return seed;
  }

  /** Where the next frame goes. */
  public long committedBytes() {
    return committedBytes;
  }

  public SlabEntry toEntry() {
    return new SlabEntry(generation, committedBytes, expirySeconds, erases, bad, filled, probation);
  }

  /** Takes over what an earlier run knew. Its records are counted later, frame by frame. */
  public void restore(SlabEntry entry) {
    beginGeneration(entry.generation(), entry.probation());
    committedBytes = entry.committedBytes();
    expirySeconds = entry.expirySeconds();
    erases = entry.erases();
    bad = entry.bad();
    filled = entry.filled();
  }

  /** Starts a new filling. {@code isProbation} says that its items are new and unproven. */
  public void beginGeneration(long newGeneration, boolean isProbation) {
    generation = newGeneration;
    probation = isProbation;
    seed = Checksum.mix(drive().identity().deviceId() + Checksum.mix(generation));
    committedBytes = 0;
    expirySeconds = 0;
    filled = false;
    pendingCopies = 0;
    records = 0;
    recordBytes = 0;
    classBytes = 0;
    paddingBytes = 0;
    deadRecords = 0;
    deadClassBytes = 0;
    markChanged();
  }

  /** Says that its records no longer count. They stay readable until the index has let go. */
  public void endGeneration() {
    generation = 0;
  }

  /** Forgets its records, to none of which the index points any more. */
  public void clear() {
    beginGeneration(0, probation);
  }

  /** Moves its end past a frame that has just been written. */
  public void extend(int frameBytes, long frameExpirySeconds) {
    committedBytes += frameBytes;
    expirySeconds = Math.max(expirySeconds, frameExpirySeconds);
  }

  /** Says whether it is too full for the next record, so that cleaning would not gain its tail. */
  public void setFilled(boolean isFilled) {
    filled = isFilled;
  }

  /** Counts a frame's records as live. {@code frameClassBytes} is the sum of their size classes. */
  public void countFrame(FrameHeader frame, long frameClassBytes) {
    int usedBytes = frame.recordBytes() + frame.summaryBytes();
    records += frame.records();
    recordBytes += usedBytes;
    classBytes += frameClassBytes;
    paddingBytes += frame.partial() ? frame.frameBytes() - usedBytes : 0;
    markChanged();
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // Only the holder of the journal's lock writes it.
  public void countDead(int recordClassBytes) {
    deadClassBytes += recordClassBytes;
    deadRecords++;
    markChanged();
  }

  /** Counts a copy of one of its records that sets out for another slab, or with -1 arrives. */
  public void countPendingCopy(int change) {
    pendingCopies += change;
  }

  public boolean hasPendingCopies() {
    return pendingCopies > 0;
  }

  /** Notes a request's read, for the order of use and its channel's load. Any thread. */
  public void noteRead(int bytes) {
    long order = drive().readOrder();
    // A needless write would make other cores fetch this cache line again.
    if (usedOrder < order) {
      usedOrder = order;
      markChanged();
    }
    channel.addLoad(bytes);
  }

  public int deadRecords() {
    return deadRecords;
  }

  public int liveRecords() {
    return records - deadRecords;
  }

  @Override
  public double liveShare() {
    if (liveRecords() <= 0) {
      return 0;
    }
    long slabBytes = drive().geometry().slabBytes();
    long unusedBytes = filled ? 0 : slabBytes - committedBytes;
    return 1 - (recordBytes - liveBytes() + paddingBytes + unusedBytes) / slabBytes;
  }

  @Override
  public long filledOrder() {
    return filledOrder;
  }

  @Override
  public long usedOrder() {
    return usedOrder;
  }

  @Override
  public boolean onProbation() {
    return probation;
  }

  @Override
  public long expirySeconds() {
    return expirySeconds;
  }

  @Override
  public int erases() {
    return erases;
  }

  @Override
  public String toString() {
    return "slab " + number + " of " + drive().device().name();
  }

  void setState(SlabState newState) {
    state = newState;
  }

  void becomeFull(long order) {
    state = SlabState.FULL;
    filledOrder = order;
    usedOrder = order;
  }

  /** Whether it is free but may still hold what an earlier run wrote. */
  boolean needsErase() {
    return needsErase;
  }

  void setNeedsErase(boolean needs) {
    needsErase = needs;
  }

  void countErase() {
    erases++;
    drive().countWear(erases - 1, erases);
  }

  void markBad() {
    bad = true;
  }

  void countAppend(boolean ok) {
    failedAppends = ok ? 0 : failedAppends + 1;
  }

  /** Failed writes keep it out of use only until the next start, as their cause may pass. */
  boolean isUsable() {
    return !bad && failedAppends < MAX_FAILED_APPENDS;
  }

  /** An estimate: the index knows the size of a record that dies only by its class. */
  double liveBytes() {
    return liveRecords() <= 0 ? 0 : recordBytes * (1 - (double) deadClassBytes / classBytes);
  }

  /** The sum of the size classes of its live records. */
  long liveClassBytes() {
    return liveRecords() <= 0 ? 0 : classBytes - deadClassBytes;
  }

  /** Takes it off the chain of changed slabs, and returns the next one there. */
  @Nullable Slab takeChanged() {
    Slab next = nextChanged;
    changed = 0;
    return next;
  }

  /** Any thread. The chain runs through the slabs themselves, so that no request allocates. */
  private void markChanged() {
    if (changed == 0 && CHANGED.compareAndSet(this, 0, 1)) {
      do {
        nextChanged = drive().lastChanged().get();
      } while (!drive().lastChanged().compareAndSet(nextChanged, this));
    }
  }
}
