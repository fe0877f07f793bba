package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.policy.FullSlabListener;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Follows the slabs that could be cleaned. It keeps running totals of what is live in them, and
 * tells cleaning's queues what has changed, so that nothing has to look at them all.
 */
public final class FullSlabTracker {
  private static final int SWEPT_SLABS_PER_CATCH_UP = 1024;

  private final FlashDrives flash;
  private final List<FullSlabListener> listeners = new ArrayList<>();

  private boolean keepsOrderOfUse;
  private long slabsFilled;
  private long liveBytes;
  private long liveClassBytes;

  /** The listeners have yet to hear that the slabs below this id were flushed. */
  private int unsweptSlabs;

  FullSlabTracker(FlashDrives flash) {
    this.flash = flash;
  }

  /** Adds a listener to those that {@link #start} will be given. */
  public void addListener(FullSlabListener listener) {
    listeners.add(listener);
  }

  /**
   * Begins the totals and tells the listeners of the slabs that are full already. Call it once,
   * after recovery has counted their records: from then on a full slab's records may only die.
   */
  public void start(List<? extends FullSlabListener> all) {
    flash.table().changed().takeAll(id -> {});
    listeners.addAll(all);
    listeners.forEach(listener -> listener.start(flash.table()));
    liveBytes = 0;
    liveClassBytes = 0;
    for (Slab slab : flash.slabs()) {
      if (slab.state() == SlabState.FULL) {
        count(slab);
        listeners.forEach(listener -> listener.filled(slab));
      }
    }
  }

  /** Says whether a read moves its slab up in the order of use. */
  public void keepOrderOfUse(boolean keeps) {
    keepsOrderOfUse = keeps;
    flash.table().setReadOrder(keeps ? slabsFilled : 0);
  }

  /**
   * Brings the totals and the listeners up to date, at a cost of the slabs that have changed. Of
   * those that a flush has emptied, the listeners hear only some each time.
   */
  public void catchUp() {
    flash.table().changed().takeAll(this::noteChange);
    for (int left = Math.min(unsweptSlabs, SWEPT_SLABS_PER_CATCH_UP); left > 0; left--) {
      noteChange(--unsweptSlabs);
    }
  }

  /** Empties every slab at once. The index must point to none. */
  public void clearAll() {
    flash.drives().forEach(Drive::clearSlabs);
    liveBytes = 0;
    liveClassBytes = 0;
    unsweptSlabs = flash.slabs().size();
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
    remove(slab);
    slab.setState(SlabState.CLEANING);
    listeners.forEach(listener -> listener.left(slab));
  }

  /** Takes back a slab that cleaning has left as it was. It counts as newly filled. */
  public void putBack(Slab slab) {
    assert slab.state() == SlabState.CLEANING : slab;
    add(slab);
  }

  /** Takes a slab out of the totals, without a word to the listeners. */
  void remove(Slab slab) {
    assert slab.state() == SlabState.FULL : slab;
    slab.channel().countFull(-1);
    uncount(slab);
  }

  void add(Slab slab) {
    slab.becomeFull(++slabsFilled);
    keepOrderOfUse(keepsOrderOfUse);
    slab.channel().countFull(1);
    count(slab);
    listeners.forEach(listener -> listener.filled(slab));
  }

  private void noteChange(int id) {
    Slab slab = flash.slabs().get(id);
    if (slab.state() == SlabState.FULL) {
      uncount(slab);
      count(slab);
      listeners.forEach(listener -> listener.changed(slab));
    }
  }

  private void count(Slab slab) {
    slab.recount();
    liveBytes += slab.countedLiveBytes();
    liveClassBytes += slab.countedLiveClassBytes();
  }

  private void uncount(Slab slab) {
    liveBytes -= slab.countedLiveBytes();
    liveClassBytes -= slab.countedLiveClassBytes();
  }
}
