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
  private long readOrder;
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

  /** The place in the order of use that a slab gets when it is read now. */
  long readOrder() {
    return readOrder;
  }

  void setReadOrder(long order) {
    readOrder = order;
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

  /** Notes that a usable slab's erases have changed; -1 stands for a slab that is not counted. */
  @SuppressWarnings("NonAtomicVolatileUpdate") // Only the background thread writes it.
  void countWear(int before, int after) {
    usableSlabsByErases.computeIfPresent(before, (erases, count) -> count == 1 ? null : count - 1);
    if (after >= 0) {
      usableSlabsByErases.merge(after, 1, Integer::sum);
    }
    mostErases = usableSlabsByErases.isEmpty() ? 0 : usableSlabsByErases.lastKey();
    totalErases += Math.max(0, after) - Math.max(0, before);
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
