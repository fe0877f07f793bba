package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Geometry;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** A device as part of a cache: its slabs and channels, and totals of their use and wear. */
public final class Drive {
  private final int index;
  private final Device device;
  private final DeviceIdentity identity;
  private final List<Channel> channels = new ArrayList<>();
  private final List<Slab> slabs = new ArrayList<>();
  private final int[] openSlabsOfLun;
  private final AtomicReference<@Nullable Slab> lastChanged = new AtomicReference<>();
  private final NavigableMap<Integer, Integer> usableSlabsByErases = new TreeMap<>();
  private int openSlabs;
  private long latestFilledOrder;
  private boolean hasUnsyncedWrites = true;

  // The background thread writes these, and others read them.
  private volatile int freeSlabs;
  private volatile int mostErases;
  private volatile long totalErases;
  private volatile boolean lost;

  Drive(
      int index,
      Device device,
      DeviceIdentity identity,
      int firstSlabId,
      int firstChannelId,
      boolean isOnlyOne) {
    this.index = index;
    this.device = device;
    this.identity = identity;
    Geometry geometry = device.geometry();
    openSlabsOfLun = new int[geometry.luns()];
    for (int channel = 0; channel < geometry.channels(); channel++) {
      channels.add(
          new Channel(firstChannelId + channel, this, isOnlyOne && geometry.channels() == 1));
    }
    for (int number = 0; number < geometry.slabCount(); number++) {
      slabs.add(new Slab(firstSlabId + number, number, channels.get(geometry.channelOf(number))));
    }
  }

  public int index() {
    return index;
  }

  public Device device() {
    return device;
  }

  public Geometry geometry() {
    return device.geometry();
  }

  public DeviceIdentity identity() {
    return identity;
  }

  public List<Channel> channels() {
    return channels;
  }

  public List<Slab> slabs() {
    return slabs;
  }

  public int freeSlabs() {
    return freeSlabs;
  }

  public boolean hasUnsyncedWrites() {
    return hasUnsyncedWrites;
  }

  public boolean isLost() {
    return lost;
  }

  void setUnsyncedWrites(boolean has) {
    hasUnsyncedWrites = has;
  }

  void markLost() {
    lost = true;
  }

  /** The place of the newest full slab, on any drive, in the order of filling. */
  long latestFilledOrder() {
    return latestFilledOrder;
  }

  void setLatestFilledOrder(long order) {
    latestFilledOrder = order;
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // Only the background thread writes it.
  void countFree(int change) {
    freeSlabs += change;
  }

  void countOpen(Slab slab, int change) {
    slab.channel().countOpen(change);
    openSlabs += change;
    openSlabsOfLun[geometry().lunOf(slab.number())] += change;
  }

  /** Counts a usable slab that has had this many erases, or with -1 stops counting it. */
  @SuppressWarnings("NonAtomicVolatileUpdate") // Only the background thread writes it.
  void countWear(int erases, int change) {
    usableSlabsByErases.merge(erases, change, (had, more) -> had + more == 0 ? null : had + more);
    mostErases = usableSlabsByErases.isEmpty() ? 0 : usableSlabsByErases.lastKey();
    totalErases += (long) erases * change;
  }

  int mostErases() {
    return mostErases;
  }

  long totalErases() {
    return totalErases;
  }

  /** The head of a chain of the slabs that have changed; see {@link Slab#takeChanged}. */
  AtomicReference<@Nullable Slab> lastChanged() {
    return lastChanged;
  }

  boolean hasOpenSlabOnLunOf(Slab slab) {
    return openSlabsOfLun[geometry().lunOf(slab.number())] > 0;
  }

  /** Whether it lets another slab be open for records. The journal keeps one open too. */
  boolean canOpen() {
    return openSlabs + 1 < geometry().maxOpenSlabs();
  }
}
