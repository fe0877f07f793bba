package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.flash.Slab.State;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Takes slabs round their life: free, open, full, cleaning, and free again. It gives out the least
 * worn slab of the least loaded channel (DIDACache, section 4.1.1).
 *
 * <p>Each drive keeps a few free slabs back for its journal, without which nothing can be freed.
 * Cleaning may borrow half of them, as it gives them back.
 */
public final class SlabPool {
  private static final Logger LOG = LoggerFactory.getLogger(SlabPool.class);
  private static final int LUN_CHOICES = 16;
  private static final int MAX_FAILED_APPENDS = 2;

  /** Who wants a slab for records, and so how few free ones may be left. */
  public enum Claim {
    WRITES,
    CLEANING,
    /** Cleaning for wear's sake: long-lived data gives the most worn slab a rest. */
    LEVELLING
  }

  private final Flash flash;
  private final int journalReserveSlabs;
  private final List<Channel> channels = new ArrayList<>();
  private final Set<Slab> full = new LinkedHashSet<>();
  private int usableSlabs;
  private long totalErases;
  private long slabsTaken;
  private boolean hasSeenWrites;

  public SlabPool(Flash flash, int journalReserveSlabs) {
    this.flash = flash;
    this.journalReserveSlabs = journalReserveSlabs;
    flash.drives().forEach(drive -> channels.addAll(drive.channels()));
  }

  /** Takes in a slab that recovery found in this state. */
  public void adopt(Slab slab, State state) {
    usableSlabs++;
    totalErases += slab.erases;
    slab.state = state;
    if (state == State.FULL) {
      addFull(slab);
    } else if (state == State.FREE) {
      slab.needsErase = slab.drive().device().report(slab.number()).writtenBytes() != 0;
      addFreeOrBad(slab);
    }
  }

  public List<Channel> channels() {
    return channels;
  }

  /** In the order in which they became full. */
  public Collection<Slab> fullSlabs() {
    return full;
  }

  public int usableSlabs() {
    return usableSlabs;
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
    int free = 0;
    for (Drive drive : flash.drives()) {
      free += Math.max(0, drive.freeSlabs - journalReserveSlabs);
    }
    return free;
  }

  /** The free slabs that are kept back for the journals. */
  public int reserveSlabs() {
    return journalReserveSlabs * flash.drives().size();
  }

  /** A drive whose journal's reserve is not whole, if there is one. */
  public @Nullable Drive shortDrive() {
    for (Drive drive : flash.drives()) {
      if (!drive.lost && drive.freeSlabs < journalReserveSlabs) {
        return drive;
      }
    }
    return null;
  }

  /** How far apart erase counts may drift before wear outranks other concerns. */
  public int wearSlack() {
    return (int) Math.max(3, totalErases / Math.max(1, usableSlabs) / 12);
  }

  /** Whether one more slab can be open without harm. A store cannot evict to get one back. */
  public boolean canSpareOpenSlab() {
    for (Drive drive : flash.drives()) {
      if (drive.canOpen() && drive.freeSlabs > journalReserveSlabs) {
        return !drive.identity().store() || freeSlabs() > 2;
      }
    }
    return false;
  }

  /** Opens a slab for records. Returns null if none is free, or no drive can open another. */
  public @Nullable Slab open(Claim claim) {
    hasSeenWrites |= claim == Claim.WRITES;
    if (claim == Claim.WRITES && freeSlabs() <= 1) {
      return null;
    }
    Channel channel = null;
    // Where free slabs only wait for a drive to let one be opened, borrowing would never be repaid.
    boolean borrows = claim != Claim.WRITES && freeSlabs() == 0;
    int leastKept = borrows ? journalReserveSlabs / 2 : journalReserveSlabs;
    for (int kept = journalReserveSlabs; channel == null && kept >= leastKept; kept--) {
      channel = idlestChannel(kept);
    }
    if (channel == null) {
      return null;
    }
    Slab slab = claim == Claim.LEVELLING ? channel.free.last() : leastWornOnIdleLun(channel);
    take(slab, State.OPEN);
    countOpen(slab, 1);
    return slab;
  }

  public @Nullable Slab openForJournal(Drive drive) {
    Slab best = null;
    for (Channel channel : drive.channels()) {
      if (!channel.free.isEmpty() && (best == null || channel.free.first().erases < best.erases)) {
        best = channel.free.first();
      }
    }
    if (best != null) {
      take(best, State.JOURNAL);
    }
    return best;
  }

  /** Ends the filling of an open slab. It becomes full once the drive has let go of it. */
  public void close(Slab slab) {
    Flash.Done closed =
        ok -> {
          countOpen(slab, -1);
          if (!slab.drive().lost) {
            addFull(slab);
          }
        };
    if (slab.committedBytes == slab.drive().geometry().slabBytes()) {
      closed.with(true);
    } else {
      flash.finish(slab, closed);
    }
  }

  public void beginCleaning(Slab slab) {
    assert slab.state == State.FULL : slab;
    full.remove(slab);
    slab.channel().full.remove(slab);
    slab.state = State.CLEANING;
  }

  /** Erases a slab that nothing needs any more, and frees or retires it. */
  public void recycle(Slab slab, Runnable done) {
    int erasesBefore = slab.erases;
    Flash.Done erased =
        ok -> {
          if (!slab.drive().lost) {
            totalErases += slab.erases - erasesBefore;
            addFreeOrBad(slab);
            if (slab.state == State.BAD) {
              LOG.warn("Retired {}; the cache shrinks to {} slabs", slab, usableSlabs);
            }
          }
          done.run();
        };
    if (slab.bad) {
      erased.with(false);
    } else {
      flash.erase(slab, erased);
    }
  }

  public void remove(Drive drive) {
    for (Slab slab : drive.slabs()) {
      if (slab.state != State.BAD) {
        usableSlabs--;
        totalErases -= slab.erases;
      }
      slab.state = State.BAD;
      full.remove(slab);
    }
    channels.removeAll(drive.channels());
    drive.freeSlabs = 0;
  }

  /** Lets old load fade, so that a channel is judged by its recent work. */
  public void ageLoads() {
    channels.forEach(Channel::forgetHalfTheLoad);
  }

  private @Nullable Channel idlestChannel(int keepFreeSlabs) {
    var able = new ArrayList<Channel>();
    int leastErases = Integer.MAX_VALUE;
    for (Channel channel : channels) {
      Drive drive = channel.drive;
      if (drive.canOpen() && drive.freeSlabs > keepFreeSlabs && !channel.free.isEmpty()) {
        able.add(channel);
        leastErases = Math.min(leastErases, channel.free.first().erases);
      }
    }
    Channel best = null;
    for (Channel channel : able) {
      boolean tooWorn =
          channel.drive.geometry().hostLevelsWear()
              && channel.free.first().erases > leastErases + wearSlack();
      if (!tooWorn && (best == null || isIdler(channel, best))) {
        best = channel;
      }
    }
    return best;
  }

  // An open slab is load that is still to come.
  private static boolean isIdler(Channel one, Channel other) {
    return one.openSlabs != other.openSlabs
        ? one.openSlabs < other.openSlabs
        : one.load() < other.load();
  }

  private Slab leastWornOnIdleLun(Channel channel) {
    Slab leastWorn = channel.free.first();
    return channel.free.stream()
        .limit(LUN_CHOICES)
        .filter(slab -> slab.erases <= leastWorn.erases + wearSlack())
        .filter(slab -> channel.drive.openSlabsOfLun[lunOf(slab)] == 0)
        .findFirst()
        .orElse(leastWorn);
  }

  private void take(Slab slab, State state) {
    slab.channel().free.remove(slab);
    slab.state = state;
    slabsTaken++;
    countFree(slab.drive(), -1);
  }

  private void addFull(Slab slab) {
    slab.state = State.FULL;
    slab.filledOrder = flash.tickUseClock();
    slab.usedOrder = slab.filledOrder;
    full.add(slab);
    slab.channel().full.add(slab);
  }

  private void addFreeOrBad(Slab slab) {
    // A file's slab never fails to erase. It rests until the next start, as the cause may pass.
    if (slab.bad || slab.failedAppends >= MAX_FAILED_APPENDS) {
      slab.state = State.BAD;
      usableSlabs--;
      totalErases -= slab.erases;
    } else {
      slab.state = State.FREE;
      slab.channel().free.add(slab);
      countFree(slab.drive(), 1);
    }
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // Only the background thread writes it.
  private static void countFree(Drive drive, int change) {
    drive.freeSlabs += change;
  }

  private static void countOpen(Slab slab, int change) {
    slab.channel().openSlabs += change;
    slab.drive().openSlabs += change;
    slab.drive().openSlabsOfLun[lunOf(slab)] += change;
  }

  private static int lunOf(Slab slab) {
    return slab.drive().geometry().lunOf(slab.number());
  }
}
