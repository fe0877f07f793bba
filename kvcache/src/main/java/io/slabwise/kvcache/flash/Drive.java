package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.format.ChainLayout;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.WriteStreams;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/** A device as part of a cache: its slabs and channels, and totals of their use and wear. */
public final class Drive {
  private final int index;
  private final Device device;
  private final WriteStreams writeStreams;
  private final DeviceIdentity identity;
  private final List<Channel> channels = new ArrayList<>();
  private final Geometry geometry;
  private final ChainLayout chainLayout;
  private final SlabTable table;
  private final int firstSlabId;
  private final List<Slab> slabs;
  private final int[] openSlabsOfLun;
  private final LongAdder records = new LongAdder();
  private final LongAdder deadRecords = new LongAdder();
  private final NavigableMap<Integer, Integer> usableSlabsByErases = new TreeMap<>();
  private final OpenSlabLimit openLimit;
  private int openSlabs;
  private long countedPaddedBytes;
  private long newestGeneration;
  private long floorGeneration;
  private boolean hasWritesSinceSync = true;
  private int syncsUnderWay;
  private boolean takesRecords = true;

  // The background thread writes these, and others read them.
  private volatile int freeSlabs;
  private volatile int mostErases;
  private volatile long totalErases;
  private volatile boolean lost;

  Drive(
      int index,
      Device device,
      WriteStreams writeStreams,
      DeviceIdentity identity,
      SlabTable table,
      int firstSlabId,
      boolean isOnlyOne) {
    this.index = index;
    this.device = device;
    this.writeStreams = writeStreams;
    this.identity = identity;
    this.table = table;
    this.firstSlabId = firstSlabId;
    geometry = device.geometry().withSlabCount(identity.slabCount());
    chainLayout = ChainLayout.of(geometry.slabBytes(), geometry.writeUnitBytes());
    slabs = table.slabs(firstSlabId, geometry.slabCount());
    openLimit = new OpenSlabLimit(device, geometry.maxOpenSlabs());
    openSlabsOfLun = new int[geometry.luns()];
    for (int channel = 0; channel < geometry.channels(); channel++) {
      channels.add(
          new Channel(
              table.channels() + channel, channel, this, isOnlyOne && geometry.channels() == 1));
    }
  }

  public int index() {
    return index;
  }

  public Device device() {
    return device;
  }

  public WriteStreams writeStreams() {
    return writeStreams;
  }

  /** The device's, but with only as many slabs as the cache uses. */
  public Geometry geometry() {
    return geometry;
  }

  public ChainLayout chainLayout() {
    return chainLayout;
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

  /** The slab whose present filling a journal entry about records concerns, if there is one. */
  public @Nullable Slab slabNamedBy(long sequence, long head) {
    if (!JournalEntry.namesRecords(head) || JournalEntry.slab(head) >= slabs.size()) {
      return null;
    }
    Slab slab = slabs.get(JournalEntry.slab(head));
    return slab.generation() != 0 && slab.generation() < sequence ? slab : null;
  }

  public SlabTable table() {
    return table;
  }

  public int freeSlabs() {
    return freeSlabs;
  }

  /** The records in its slabs that are live. Any thread, which then sees it a moment old. */
  public long liveRecords() {
    return records.sum() - deadRecords.sum();
  }

  /** The records in its slabs that are dead. Any thread, which then sees it a moment old. */
  public long deadRecords() {
    return deadRecords.sum();
  }

  /** A sync that is under way has made nothing durable yet. */
  public boolean hasUnsyncedWrites() {
    return hasWritesSinceSync || syncsUnderWay > 0;
  }

  /** False once it is leaving the cache. Its journal goes on until it has. */
  public boolean takesRecords() {
    return takesRecords;
  }

  public void refuseRecords() {
    takesRecords = false;
  }

  public boolean isLost() {
    return lost;
  }

  void noteWrite() {
    hasWritesSinceSync = true;
  }

  void beginSync() {
    hasWritesSinceSync = false;
    syncsUnderWay++;
  }

  void endSync() {
    syncsUnderWay--;
  }

  void markLost() {
    lost = true;
  }

  int firstSlabId() {
    return firstSlabId;
  }

  Channel channelOf(int slabNumber) {
    return channels.get(geometry.channelOf(slabNumber));
  }

  /** Any thread. */
  void countRecords(long change, long deadChange) {
    if (change != 0) {
      records.add(change);
    }
    if (deadChange != 0) {
      deadRecords.add(deadChange);
    }
  }

  /** A slab of a lower generation was flushed, and is empty whatever its row says. */
  long floorGeneration() {
    return floorGeneration;
  }

  void noteGeneration(long generation) {
    assert generation == 0 || generation >= floorGeneration;
    newestGeneration = Math.max(newestGeneration, generation);
  }

  /** Empties every slab at once. The index must point to none. */
  void clearSlabs() {
    floorGeneration = newestGeneration + 1;
    records.reset();
    deadRecords.reset();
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

  boolean hasOpenSlabOnLunOf(Slab slab) {
    return openSlabsOfLun[geometry().lunOf(slab.number())] > 0;
  }

  /** Whether it lets another slab be open for records. The journal keeps one open too. */
  public boolean canOpen() {
    return openSlabs + 1 < openLimit.slabs();
  }

  OpenSlabLimit openLimit() {
    return openLimit;
  }

  /** What the device has padded since the last call. */
  long takePaddedBytes() {
    long bytes = device.paddedBytes() - countedPaddedBytes;
    countedPaddedBytes += bytes;
    return bytes;
  }
}
