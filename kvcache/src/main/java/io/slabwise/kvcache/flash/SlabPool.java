package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.FlashDrives.IoCallback;
import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.format.ByteSizes;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Moves slabs through their states: free, open, full, cleaning, and free again. It gives out the
 * least worn slab of the least loaded channel (DIDACache, section 4.1.1).
 *
 * <p>Each drive keeps a few free slabs back for its journal, without which nothing can be freed.
 * Cleaning may borrow up to two of them, as it gives them back.
 */
public final class SlabPool {
  private static final Logger LOG = LoggerFactory.getLogger(SlabPool.class);

  /** Who wants a slab for records, and so how few free ones may be left. */
  public enum SlabPurpose {
    WRITES,
    CLEANING,
    /** Writes that a store has accepted, once nothing else brings them a slab. */
    LAST_RESORT,
    /** Cleaning for wear's sake: long-lived data gives the most worn slab a rest. */
    LEVELLING
  }

  private final FlashDrives flash;
  private final boolean mayEvict;
  private final boolean levelsWear;
  private final int journalReserveSlabs;
  private final List<Channel> channels = new ArrayList<>();
  private final FreeSlabs free;
  private final FullSlabTracker full;
  private final ChainDemand chainDemand = new ChainDemand();
  private Predicate<Slab> isLeaving = slab -> false;
  private int usableSlabs;
  private int withdrawnSlabs;
  private long slabsTaken;
  private boolean hasSeenWrites;

  public SlabPool(FlashDrives flash, Settings settings) {
    this.flash = flash;
    free = new FreeSlabs(flash.table());
    full = new FullSlabTracker(flash);
    mayEvict = settings.guarantees().mayEvict();
    levelsWear = settings.levelsWear();
    // Without eviction, a full drive must still have slabs to begin a journal in after restarts.
    // A tiny slab holds only four journal blocks, about what a compaction takes to free one. On a
    // lone drive cleaning's free slabs make up for that, but those may all be on other drives.
    boolean needsMore = flash.drives().size() > 1 && flash.slabBytes() < 64 * ByteSizes.KIB;
    journalReserveSlabs = mayEvict ? 2 : needsMore ? 6 : 4;
    flash.drives().forEach(drive -> channels.addAll(drive.channels()));
  }

  /** Takes in a slab that recovery found in this state. */
  public void adopt(Slab slab, SlabState state) {
    usableSlabs++;
    slab.drive().countWear(-1, slab.erases());
    slab.setState(state);
    slab.setNeedsErase(
        state == SlabState.FREE && slab.drive().device().report(slab.number()).writtenBytes() != 0);
    if (state == SlabState.FULL) {
      // The journal does not say where it was written, only whether with the short-lived.
      slab.setHandle(slab.onProbation() ? 0 : 1);
      full.add(slab);
    } else if (state == SlabState.FREE) {
      addFreeOrBad(slab);
    }
  }

  public FullSlabTracker fullSlabs() {
    return full;
  }

  public long slabBytes() {
    return flash.slabBytes();
  }

  public int usableSlabs() {
    return usableSlabs;
  }

  /** On the drives that are not lost. */
  public long liveRecords() {
    return sumOfDrives(Drive::liveRecords);
  }

  /** On the drives that are not lost. */
  public long deadRecords() {
    return sumOfDrives(Drive::deadRecords);
  }

  /** Whether a client's write has asked for a slab in this run. */
  public boolean hasSeenWrites() {
    return hasSeenWrites;
  }

  public long slabsTaken() {
    return slabsTaken;
  }

  /** Free slabs beyond the journals' reserves. */
  public int freeSlabs() {
    int slabs = 0;
    for (Drive drive : flash.drives()) {
      slabs += freeSlabsOn(drive);
    }
    return slabs;
  }

  /** The free slabs that are kept back for the journals. */
  public int reserveSlabs() {
    return journalReserveSlabs * flash.drives().size();
  }

  /** Those of one drive. */
  public int journalReserveSlabs() {
    return journalReserveSlabs;
  }

  /** A drive whose journal's reserve is not whole, if there is one. */
  public @Nullable Drive shortDrive() {
    for (Drive drive : flash.drives()) {
      if (!drive.isLost() && drive.freeSlabs() < journalReserveSlabs) {
        return drive;
      }
    }
    return null;
  }

  /** How far a drive's erase counts may drift apart before wear outranks other concerns. */
  public long wearSlack(Drive drive) {
    boolean matters = levelsWear && drive.geometry().hostLevelsWear();
    return matters ? usualWearSlack() : Integer.MAX_VALUE;
  }

  /** Whether one more slab can be open without harm. Without eviction, it may never come back. */
  public boolean canSpareOpenSlab() {
    for (Drive drive : flash.drives()) {
      if (canOpen(drive, journalReserveSlabs)) {
        return mayEvict || freeSlabs() > 2;
      }
    }
    return false;
  }

  /** Whether a drive has a slab to give, if only it let another be open. */
  public boolean waitsForRoomToOpen() {
    return flash.drives().stream().anyMatch(drive -> !drive.canOpen() && freeSlabsOn(drive) > 0);
  }

  /** Opens a slab for records. Returns null if none is free, or no drive can open another. */
  public @Nullable Slab open(SlabPurpose purpose) {
    hasSeenWrites |= purpose == SlabPurpose.WRITES;
    if (purpose == SlabPurpose.WRITES && freeSlabs() <= 1) {
      return null;
    }
    Channel channel = null;
    // If other slabs are free and only a drive's limit on open slabs keeps them from use, cleaning
    // will not refill the reserve.
    boolean borrows =
        purpose == SlabPurpose.LAST_RESORT || (purpose != SlabPurpose.WRITES && freeSlabs() == 0);
    int leastKept = borrows ? Math.max(1, journalReserveSlabs - 2) : journalReserveSlabs;
    for (int kept = journalReserveSlabs; channel == null && kept >= leastKept; kept--) {
      channel = idlestChannel(kept);
    }
    if (channel == null) {
      return null;
    }
    Slab slab =
        purpose == SlabPurpose.LEVELLING
            ? free.mostWorn(channel)
            : free.leastWornOnIdleLun(channel, usualWearSlack());
    take(slab, SlabState.OPEN);
    slab.drive().countOpen(slab, 1);
    return slab;
  }

  public ChainDemand chainDemand() {
    return chainDemand;
  }

  /** The most free slabs that one drive has beyond its journal's reserve. */
  public int longestChain() {
    int slabs = 0;
    for (Drive drive : flash.drives()) {
      slabs = Math.max(slabs, freeSlabsOn(drive));
    }
    return slabs;
  }

  /**
   * Takes the slabs for a frame that needs a chain, head first; they count as one open slab. Takes
   * none unless a drive has {@code leastFreeSlabs} and can open another.
   */
  public List<Slab> openChain(int frameBytes, int leastFreeSlabs, SlabPurpose purpose) {
    hasSeenWrites |= purpose == SlabPurpose.WRITES;
    Drive drive =
        flash.drives().stream()
            .filter(able -> able.canOpen() && freeSlabsOn(able) >= leastFreeSlabs)
            .max(Comparator.comparingInt(Drive::freeSlabs))
            .orElse(null);
    var slabs = new ArrayList<Slab>();
    while (drive != null && slabs.size() < drive.chainLayout().slabsFor(frameBytes)) {
      Slab slab = nextForChain(drive, slabs.size(), purpose == SlabPurpose.LEVELLING);
      take(slab, slabs.isEmpty() ? SlabState.OPEN : SlabState.PART);
      drive.countOpen(slab, slabs.isEmpty() ? 1 : 0);
      slabs.add(slab);
    }
    return slabs;
  }

  /** As {@link #close}, for a chain that was written as far as the slab {@code last}. */
  public void closeChain(Slab head, Slab last) {
    flash.finish(last, ok -> noteClosed(head));
  }

  public @Nullable Slab openForJournal(Drive drive) {
    Slab best = null;
    for (Channel channel : drive.channels()) {
      if (free.hasAny(channel)
          && (best == null || free.leastWorn(channel).erases() < best.erases())) {
        best = free.leastWorn(channel);
      }
    }
    if (best != null) {
      take(best, SlabState.JOURNAL);
    }
    return best;
  }

  /** Lends a free slab for one write: the wanted one, if that is free. */
  public @Nullable Slab borrow(Drive drive, @Nullable Slab wanted) {
    if (!drive.canOpen()) {
      return null;
    }
    Slab slab = wanted;
    if (slab != null && slab.state() == SlabState.FREE) {
      take(slab, SlabState.JOURNAL);
    } else {
      slab = openForJournal(drive);
    }
    if (slab != null) {
      drive.countOpen(slab, 1);
    }
    return slab;
  }

  /** Takes a borrowed slab back, with what was written to it. */
  public void giveBack(Slab slab) {
    slab.drive().countOpen(slab, -1);
    if (!slab.drive().isLost()) {
      slab.setNeedsErase(true);
      addFreeOrBad(slab);
    }
  }

  /** From now on keeps these slabs from use once they are free, and uses all others again. */
  public void setLeaving(Predicate<Slab> leaving) {
    isLeaving = leaving;
    for (Slab slab : flash.slabs()) {
      if (slab.state() == SlabState.FREE && isLeaving(slab)) {
        take(slab, SlabState.WITHDRAWN);
        withdraw(slab);
      } else if (slab.state() == SlabState.WITHDRAWN && !isLeaving(slab)) {
        withdrawnSlabs--;
        usableSlabs++;
        slab.drive().countWear(-1, slab.erases());
        addFreeOrBad(slab);
      }
    }
  }

  /** A drive that leaves whole keeps its slabs, for its journal. */
  public boolean isLeaving(Slab slab) {
    return slab.drive().takesRecords() && isLeaving.test(slab);
  }

  /** Whether it holds nothing that the cache will need. */
  public boolean isEmpty(Slab slab) {
    return switch (slab.state()) {
      case FREE, WITHDRAWN, BAD -> true;
      case JOURNAL -> !slab.drive().takesRecords();
      case OPEN, FULL, CLEANING, PART -> false;
    };
  }

  /** Ends the filling of an open slab. It becomes full once the drive has let go of it. */
  public void close(Slab slab) {
    if (slab.committedBytes() == slab.drive().geometry().slabBytes()) {
      noteClosed(slab);
    } else {
      flash.finish(slab, ok -> noteClosed(slab));
    }
  }

  /** Erases a slab that nothing needs any more, and frees or retires it. */
  public void recycle(Slab slab, Runnable done) {
    IoCallback erased =
        ok -> {
          if (!slab.drive().isLost()) {

            addFreeOrBad(slab);
            if (slab.state() == SlabState.BAD) {
              LOG.warn("Retired {}; the cache shrinks to {} slabs", slab, usableSlabs);
            }
          }
          done.run();
        };
    if (slab.isBad()) {
      erased.with(false);
    } else {
      flash.erase(slab, erased);
    }
  }

  /** Takes all slabs of a lost drive out of use. */
  public void remove(Drive drive) {
    for (Slab slab : drive.slabs()) {
      if (slab.state() == SlabState.FULL) {
        full.remove(slab);
      }
      if (slab.state() != SlabState.BAD && slab.state() != SlabState.WITHDRAWN) {
        retire(slab);
      }
    }
    channels.removeAll(drive.channels());
    drive.countFree(-drive.freeSlabs());
  }

  /** Adds the stats of slabs and wear. Any thread may, and then sees them a moment old. */
  public void addTo(EngineStats stats) {
    flash.drives().forEach(drive -> stats.add(Stat.FREE_SLABS, drive.freeSlabs()));
    stats.add(Stat.WEAR_MAX, flash.drives().stream().mapToInt(Drive::mostErases).max().orElse(0));
    stats.add(Stat.WEAR_TOTAL, sumOfDrives(Drive::totalErases));
    stats.add(Stat.TOTAL_SLABS, usableSlabs);
    stats.add(Stat.BAD_SLABS, flash.slabs().size() - usableSlabs - withdrawnSlabs);
    stats.add(Stat.LIMIT_MAXBYTES, usableSlabs * slabBytes());
  }

  /** Lets old load fade, so that a channel is judged by its recent work. */
  public void ageLoads() {
    channels.forEach(Channel::forgetHalfTheLoad);
  }

  private @Nullable Channel idlestChannel(int keepFreeSlabs) {
    var able = new ArrayList<Channel>();
    int leastErases = Integer.MAX_VALUE;
    for (Channel channel : channels) {
      Drive drive = channel.drive();
      if (canOpen(drive, keepFreeSlabs) && free.hasAny(channel)) {
        able.add(channel);
        leastErases = Math.min(leastErases, free.leastWorn(channel).erases());
      }
    }
    Channel best = null;
    for (Channel channel : able) {
      boolean tooWorn = free.leastWorn(channel).erases() > leastErases + wearSlack(channel.drive());
      if (!tooWorn && (best == null || channel.isIdlerThan(best))) {
        best = channel;
      }
    }
    return best;
  }

  /** Among slabs of equal wear it goes from channel to channel, so that they are read at once. */
  private Slab nextForChain(Drive drive, int position, boolean mostWorn) {
    List<Channel> all = drive.channels();
    return IntStream.range(position, position + all.size())
        .mapToObj(turn -> all.get(turn % all.size()))
        .filter(free::hasAny)
        .map(mostWorn ? free::mostWorn : free::leastWorn)
        .min(Comparator.comparingInt(slab -> mostWorn ? -slab.erases() : slab.erases()))
        .orElseThrow();
  }

  private int freeSlabsOn(Drive drive) {
    return drive.takesRecords() ? Math.max(0, drive.freeSlabs() - journalReserveSlabs) : 0;
  }

  private void noteClosed(Slab slab) {
    slab.drive().countOpen(slab, -1);
    if (!slab.drive().isLost()) {
      full.add(slab);
    }
  }

  private static boolean canOpen(Drive drive, int keepFreeSlabs) {
    return drive.takesRecords() && drive.canOpen() && drive.freeSlabs() > keepFreeSlabs;
  }

  private void take(Slab slab, SlabState state) {
    free.remove(slab);
    slab.setState(state);
    slab.setHandle(0);
    slabsTaken += state == SlabState.WITHDRAWN ? 0 : 1;
    slab.drive().countFree(-1);
  }

  private long usualWearSlack() {
    return Math.max(3, sumOfDrives(Drive::totalErases) / Math.max(1, usableSlabs) / 12);
  }

  private long sumOfDrives(ToLongFunction<Drive> figure) {
    long sum = 0;
    for (Drive drive : flash.drives()) {
      sum += drive.isLost() ? 0 : figure.applyAsLong(drive);
    }
    return sum;
  }

  private void retire(Slab slab) {
    slab.setState(SlabState.BAD);
    usableSlabs--;
    slab.drive().countWear(slab.erases(), -1);
  }

  private void withdraw(Slab slab) {
    retire(slab);
    slab.setState(SlabState.WITHDRAWN);
    withdrawnSlabs++;
  }

  private void addFreeOrBad(Slab slab) {
    if (!slab.isUsable()) {
      retire(slab);
    } else if (isLeaving(slab)) {
      withdraw(slab);
    } else {
      slab.setState(SlabState.FREE);
      free.add(slab);
      slab.drive().countFree(1);
    }
  }
}
