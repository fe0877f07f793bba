package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.policy.FullSlabListener;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Follows the slabs that could be cleaned. It keeps running totals of what is live in them, and
 * tells cleaning's queues what has changed, so that nothing has to look at them all.
 */
public final class FullSlabTracker {
  private final FlashDrives flash;
  private final List<FullSlabListener> listeners = new ArrayList<>();

  // By a slab's id: its part in the two totals.
  private final long[] countedBytes;
  private final long[] countedClassBytes;

  private boolean keepsOrderOfUse;
  private long slabsFilled;
  private long liveBytes;
  private long liveClassBytes;

  FullSlabTracker(FlashDrives flash) {
    this.flash = flash;
    countedBytes = new long[flash.slabs().size()];
    countedClassBytes = new long[countedBytes.length];
  }

  /** The listeners first hear of the slabs that are full already. For start-up only. */
  public void addListeners(List<? extends FullSlabListener> more) {
    flash.slabs().stream()
        .filter(slab -> slab.state() == SlabState.FULL)
        .sorted(Comparator.comparingLong(Slab::filledOrder))
        .forEach(slab -> more.forEach(listener -> listener.filled(slab)));
    listeners.addAll(more);
    catchUp();
  }

  /** Says whether a read moves its slab up in the order of use. */
  public void keepOrderOfUse(boolean keeps) {
    keepsOrderOfUse = keeps;
    flash.drives().forEach(drive -> drive.setReadOrder(keeps ? slabsFilled : 0));
  }

  /** Brings the totals and the listeners up to date, at a cost of the slabs that have changed. */
  public void catchUp() {
    for (Drive drive : flash.drives()) {
      for (Slab next = drive.lastChanged().getAndSet(null); next != null; ) {
        Slab slab = next;
        next = slab.takeChanged();
        if (slab.state() == SlabState.FULL) {
          recount(slab);
          listeners.forEach(listener -> listener.changed(slab));
        }
      }
    }
  }

  public long liveBytes() {
    return liveBytes;
  }

  /** The sum of the size classes of the live records. */
  public long liveClassBytes() {
    return liveClassBytes;
  }

  /** The ids of the channels that have a full slab, on one drive or on all; least loaded first. */
  public List<Integer> channels(@Nullable Drive only) {
    // Requests add to the loads meanwhile, and a sort needs keys that hold still.
    return (only == null ? flash.drives() : List.of(only))
        .stream()
            .flatMap(drive -> drive.channels().stream())
            .filter(Channel::hasFullSlabs)
            .map(channel -> Map.entry(channel.id(), channel.load()))
            .sorted(Map.Entry.comparingByValue())
            .map(Map.Entry::getKey)
            .toList();
  }

  public void takeForCleaning(Slab slab) {
    assert slab.state() == SlabState.FULL : slab;
    slab.setState(SlabState.CLEANING);
    slab.channel().countFull(-1);
    recount(slab);
    listeners.forEach(listener -> listener.left(slab));
  }

  void add(Slab slab) {
    slab.becomeFull(++slabsFilled);
    keepOrderOfUse(keepsOrderOfUse);
    slab.channel().countFull(1);
    recount(slab);
    listeners.forEach(listener -> listener.filled(slab));
  }

  private void recount(Slab slab) {
    boolean counts = slab.state() == SlabState.FULL;
    long bytes = counts ? (long) slab.liveBytes() : 0;
    long classBytes = counts ? slab.liveClassBytes() : 0;
    liveBytes += bytes - countedBytes[slab.id()];
    liveClassBytes += classBytes - countedClassBytes[slab.id()];
    countedBytes[slab.id()] = bytes;
    countedClassBytes[slab.id()] = classBytes;
  }
}
