package io.slabwise.kvcache.core;

import static io.slabwise.kvcache.format.Sizes.KIB;
import static io.slabwise.kvcache.format.Sizes.MIB;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.Records;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.format.Sizes;
import io.slabwise.kvcache.format.Summary;
import io.slabwise.kvcache.gc.Workshop;
import io.slabwise.kvcache.index.Index;
import io.slabwise.kvcache.journal.Journal;
import io.slabwise.kvcache.recovery.Recovery;
import io.slabwise.kvcache.session.Parts;
import io.slabwise.kvcache.shard.Backlog;
import io.slabwise.kvcache.shard.DramLog;
import io.slabwise.kvcache.shard.Shard;
import io.slabwise.kvcache.write.ClassStreams;
import io.slabwise.kvcache.write.PackedStreams;
import io.slabwise.kvcache.write.Streams;
import io.slabwise.kvcache.write.WritePlan;
import io.slabwise.libssd.Geometry;
import java.util.List;
import java.util.Set;
import java.util.function.ToIntFunction;

/**
 * Turns settings and geometry into the size of every part, within {@code --memory}. The I/O buffers
 * and the slab table are set aside first; the shards share the rest.
 */
final class Plan {
  static final int MIN_SLABS = 16;

  private static final int MAX_ITEM_BYTES = 128 * MIB;
  private static final int MIN_SLAB_BYTES = 32 * KIB;
  private static final int HEAP_BYTES_PER_SLAB = 256;
  private static final int MIN_SEGMENTS = DramLog.MIN_SEGMENTS + 1;

  /** The largest page of any system that we run on. */
  private static final int SYSTEM_PAGE_BYTES = 64 * KIB;

  private static final int SMALLEST_RECORD_BYTES = Records.MIN_BYTES + Summary.ENTRY_BYTES;

  final WritePlan write;
  final Workshop.Plan cleaning;
  final Parts.Rules rules;
  final Shard.Plan shard;
  final long buffersBytes;
  final int maxRecordBytes;

  private final Settings settings;
  private final List<Geometry> geometries;
  private final boolean store;
  private final boolean syncs;
  private final boolean paper;

  private final long slabBytes;
  private final int slabs;
  private final int pageBytes;
  private final long dirtyBytes;

  Plan(Settings settings, List<Geometry> geometries, int granuleBytes) {
    this.settings = settings;
    this.geometries = geometries;
    store = settings.mode == Settings.Mode.STORE;
    syncs = settings.effectiveDurability() == Settings.Durability.SYNC;
    paper = settings.profile == Settings.Profile.PAPER;
    maxRecordBytes = maxRecordBytes(settings);
    slabBytes = geometries.get(0).slabBytes();
    slabs = sum(Geometry::slabCount);
    pageBytes = Math.max(4 * KIB, most(Geometry::pageBytes));
    geometries.forEach(
        geometry -> requireFit(settings, geometry.slabBytes(), geometry.slabCount(), granuleBytes));
    dirtyBytes = planDirtyBytes();
    write = planWrites(granuleBytes);
    int largestReadBytes = Sizes.roundUp(SizeClass.roundUp(maxRecordBytes), pageBytes) + pageBytes;
    cleaning = planCleaning(largestReadBytes);
    int readBufferBytes =
        (int) Sizes.clamp(settings.memoryBytes / 32 / settings.threads, largestReadBytes, 4 * MIB);
    rules = new Parts.Rules(store, store || syncs, !paper, settings.maxItemBytes, readBufferBytes);
    buffersBytes = countBuffers();
    shard = planShards(settings.memoryBytes - buffersBytes);
  }

  /** The slab size of a file: 8 MiB, or less to have 256 slabs that each hold the largest item. */
  static long slabBytesFor(Settings settings, long sizeBytes) {
    if (settings.slabBytes != Settings.AUTO) {
      return settings.slabBytes;
    }
    long wanted =
        settings.profile == Settings.Profile.PAPER && sizeBytes >= MIN_SLABS * 8L * MIB
            ? 8 * MIB
            : sizeBytes / 256;
    long least = Sizes.roundUp(leastSlabBytes(settings, Long.BYTES), SYSTEM_PAGE_BYTES);
    return Math.max(least, Math.min(8 * MIB, Long.highestOneBit(wanted)));
  }

  static void requireFit(Settings settings, long slabBytes, long slabCount, int granuleBytes) {
    long leastSlabBytes = leastSlabBytes(settings, granuleBytes);
    if (slabBytes < leastSlabBytes) {
      throw new ConfigException(
          "a slab of %s cannot hold the largest item; give a --slab-size of at least %s, or a lower item limit (-I)"
              .formatted(
                  Sizes.text(slabBytes),
                  Sizes.option(Sizes.roundUp(leastSlabBytes, SYSTEM_PAGE_BYTES))));
    }
    if (slabCount < MIN_SLABS) {
      throw new ConfigException(
          "the device is too small, with %d slabs of %s where %d are needed; give a --size of at least %s, or a lower --slab-size"
              .formatted(
                  slabCount,
                  Sizes.text(slabBytes),
                  MIN_SLABS,
                  Sizes.option(Sizes.roundUp(MIN_SLABS * slabBytes, MIB))));
    }
  }

  /** Refuses settings that would leave a device of this shape too little memory. */
  @SuppressWarnings("CheckReturnValue")
  static void requireMemory(Settings settings, Geometry geometry) {
    new Plan(settings, List.of(geometry), Long.BYTES);
  }

  /** A store must be able to restart, and so begin a journal slab, even when it is full. */
  int journalReserveSlabs() {
    return store ? 4 : 2;
  }

  long orderedKeysBytes() {
    long bytes = indexesBytes(shard.sharedBytes(), shard.segmentBytes(), shard.shardBits());
    return (bytes - shard.indexBytes()) << shard.shardBits();
  }

  Recovery.Plan recovery(Set<String> cutDevices) {
    long scratchBytes = ((long) shard.sharedBytes() - shard.indexBytes()) << shard.shardBits();
    return new Recovery.Plan(
        store,
        syncs,
        settings.maxDowntime,
        settings.maxItemBytes,
        maxRecordBytes,
        cleaning.maxFrameBytes(),
        pageBytes,
        scratchBytes,
        cutDevices);
  }

  private static int maxRecordBytes(Settings settings) {
    if (settings.maxItemBytes < 1 || settings.maxItemBytes > MAX_ITEM_BYTES) {
      throw new ConfigException(
          "the item limit is %d bytes; give one from 1 to 128M".formatted(settings.maxItemBytes));
    }
    if (settings.scans && settings.mode != Settings.Mode.STORE) {
      throw new ConfigException(
          "only a store can be scanned; give --mode store, or turn scans off");
    }
    if (settings.threads < 1) {
      throw new ConfigException("--threads is %d; give at least 1".formatted(settings.threads));
    }
    return Records.bytesFor(Request.MAX_KEY_BYTES, settings.maxItemBytes);
  }

  private static long leastSlabBytes(Settings settings, int granuleBytes) {
    return Math.max(
        MIN_SLAB_BYTES, FrameHeader.bytesAround(maxRecordBytes(settings), granuleBytes));
  }

  private long planDirtyBytes() {
    if (settings.bufferBytes != Settings.AUTO) {
      return settings.bufferBytes;
    }
    long bytes =
        paper
            ? Math.min(128 * MIB, settings.memoryBytes / 2)
            : Math.min(32 * MIB, settings.memoryBytes / 8);
    return store ? Math.min(bytes, slabBytes) : bytes;
  }

  private WritePlan planWrites(int granuleBytes) {
    int unitBytes = most(Geometry::writeUnitBytes);
    // An open slab is half empty on average, so only a few of all the slabs may be.
    int maxLanes =
        Math.min(sum(geometry -> Math.min(geometry.maxOpenSlabs() - 1, slabs)), slabs / 8);
    if (maxLanes < 1) {
      throw new ConfigException(
          "the drive lets only one slab be open, and two are needed; use another device");
    }
    int wantedLanes = Math.min(maxLanes, streams(maxLanes).count() + sum(Geometry::luns));
    long evenBytes =
        Sizes.clamp(
            Long.highestOneBit(Math.min(dirtyBytes / 2, settings.memoryBytes / 6) / wantedLanes),
            64 * KIB,
            512 * KIB);
    int frameBytes = (int) Math.min(slabBytes, Sizes.roundUp(evenBytes, unitBytes));
    int maxRecords =
        Math.min(
            Math.min(FrameHeader.MAX_RECORDS, frameBytes / SMALLEST_RECORD_BYTES),
            Journal.maxBatchWords(slabBytes));
    int lanes =
        (int)
            Math.min(
                wantedLanes,
                Math.max(
                    2, settings.memoryBytes / 4 / WritePlan.laneBytes(frameBytes, maxRecords)));
    int largestFrameBytes =
        Sizes.roundUp(FrameHeader.bytesAround(maxRecordBytes, granuleBytes), unitBytes);
    int maxFrameBytes = Math.max(frameBytes, largestFrameBytes);
    boolean keepsLargeFrames = (long) lanes * maxFrameBytes <= settings.memoryBytes / 16;
    return new WritePlan(
        streams(lanes),
        lanes,
        frameBytes,
        maxFrameBytes,
        maxRecords,
        granuleBytes,
        most(Geometry::pageBytes),
        paper ? 0 : (int) (settings.maxPaddingShare * most(Geometry::pageBytes)),
        keepsLargeFrames);
  }

  private Streams streams(int lanes) {
    if (settings.effectiveLayout() == Settings.Layout.CLASSES) {
      return new ClassStreams(maxRecordBytes, lanes);
    }
    return new PackedStreams(Math.min(lanes, store || slabs < 64 ? 2 : PackedStreams.MAX_COUNT));
  }

  private Workshop.Plan planCleaning(int largestReadBytes) {
    int spanBytes = Sizes.roundUp(Math.max(largestReadBytes, write.frameBytes()), pageBytes);
    int readers =
        (int)
            Sizes.clamp(
                settings.memoryBytes / 16 / spanBytes, 1, Math.min(8, sum(Geometry::channels)));
    int maxFrameBytes = Math.max(write.maxFrameBytes(), FrameHeader.MAX_SHARED_BYTES);
    // Slabs that are filled side by side run out together, and each wants the next on an idle LUN.
    int reserveSlabs = (store ? 4 : 2) + Math.min(write.lanes(), sum(Geometry::luns)) / 2;
    return new Workshop.Plan(
        store, store || syncs, readers, pageBytes, spanBytes, maxFrameBytes, reserveSlabs);
  }

  private long countBuffers() {
    int laneFrameBytes = write.keepsLargeFrames() ? write.maxFrameBytes() : write.frameBytes();
    long laneBytes =
        (long) write.lanes() * WritePlan.laneBytes(laneFrameBytes, write.maxRecords())
            + write.maxFrameBytes();
    long readerBytes = cleaning.spanBytes() + FrameHeader.MAX_RECORDS * (long) Summary.ENTRY_BYTES;
    long journalBytes = Math.min(MIB, 2 * slabBytes) + 256 * KIB;
    // Each session, and the background thread, needs room to recode the largest record.
    long codecBytes =
        settings.compress == Settings.Compress.NONE ? 0 : (settings.threads + 1L) * maxRecordBytes;
    return (long) settings.threads * rules.readBufferBytes()
        + settings.hostBytes
        + codecBytes
        + laneBytes
        + cleaning.readers() * readerBytes
        + geometries.size() * journalBytes
        + (long) slabs * HEAP_BYTES_PER_SLAB;
  }

  private Shard.Plan planShards(long bytes) {
    int segmentBytes = Sizes.roundUp(DramLog.residentBytes(maxRecordBytes), SYSTEM_PAGE_BYTES);
    long leastDramBytes = Math.max((long) MIN_SEGMENTS * segmentBytes, dirtyBytes);
    long neededBytes = (leastDramBytes + 128 * KIB) * 33 / 32;
    if (bytes < neededBytes) {
      throw new ConfigException(
          "--memory is %s but these settings need %s; raise it, or lower --threads, --buffer-size, the item limit (-I) or the connections (-c)"
              .formatted(
                  Sizes.text(settings.memoryBytes),
                  Sizes.option(Sizes.roundUp((buffersBytes + neededBytes) * 5 / 4, MIB))));
    }
    int shardBits = settings.threads == 1 ? 0 : Sizes.bitsFor(4L * settings.threads);
    while (shardBits > 0 && bytes >> shardBits < 16L * segmentBytes) {
      shardBits--;
    }
    // A shard's memory is addressed by an int.
    shardBits = Math.max(shardBits, Sizes.bitsFor(Sizes.roundUp(bytes, 1L << 30) >> 30));
    int shardBytes = (int) (bytes >> shardBits);
    long flashBytes = (slabs * slabBytes) >> shardBits;
    long mostIndexBytes =
        Math.max(4 * KIB, flashBytes / SMALLEST_RECORD_BYTES * Index.ENTRY_BYTES * 9 / 8);
    int ghostBytes = store || paper ? KIB : (int) Math.min(shardBytes / 33, mostIndexBytes / 2);
    int sharedBytes = shardBytes - ghostBytes;
    // A key takes several times as much among the ordered keys as in the index.
    long indexShareBytes =
        indexesBytes(sharedBytes, segmentBytes, shardBits) / (settings.scans ? 5 : 1);
    int indexBytes = (int) Sizes.clamp(indexShareBytes, 4 * KIB, mostIndexBytes);
    // The paper has a slab buffer and no DRAM tier.
    long mostDramBytes = Math.min(sharedBytes, paper ? dirtyBytes >> shardBits : flashBytes);
    int segments = (int) Math.max(MIN_SEGMENTS, mostDramBytes / segmentBytes);
    return new Shard.Plan(
        shardBits,
        sharedBytes,
        indexBytes,
        ghostBytes,
        segments,
        segmentBytes,
        planBacklog(shardBits),
        store || syncs,
        !store);
  }

  /** What a shard's DRAM tier can give up. */
  private long indexesBytes(int sharedBytes, int segmentBytes, int shardBits) {
    return sharedBytes
        - Math.max(Math.max(MIN_SEGMENTS * segmentBytes, sharedBytes / 4), dirtyBytes >> shardBits);
  }

  private Backlog.Limits planBacklog(int shardBits) {
    long mostBytes = Math.max(1, dirtyBytes >> shardBits);
    if (paper || store || syncs || settings.bufferBytes != Settings.AUTO) {
      return new Backlog.Limits(mostBytes, Long.MAX_VALUE, mostBytes, write.frameBytes());
    }
    long leastBytes =
        Math.max(64L * KIB, 4L * most(Geometry::writeUnitBytes)) * sum(Geometry::channels);
    return new Backlog.Limits(
        leastBytes >> shardBits,
        Math.max(8, (leastBytes / KIB) >> shardBits),
        mostBytes,
        write.frameBytes());
  }

  private int sum(ToIntFunction<Geometry> figure) {
    return geometries.stream().mapToInt(figure).sum();
  }

  private int most(ToIntFunction<Geometry> figure) {
    return geometries.stream().mapToInt(figure).max().orElseThrow();
  }
}
