package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.format.Summary;
import io.slabwise.kvcache.gc.Workshop;
import io.slabwise.kvcache.journal.Journal;
import io.slabwise.kvcache.recovery.Recovery;
import io.slabwise.kvcache.session.Parts;
import io.slabwise.kvcache.shard.Shard;
import io.slabwise.kvcache.write.ClassStreams;
import io.slabwise.kvcache.write.PackedStreams;
import io.slabwise.kvcache.write.Streams;
import io.slabwise.kvcache.write.WritePlan;
import io.slabwise.libssd.Geometry;
import java.util.List;
import java.util.Set;

/**
 * Turns settings and geometry into the size of every part, within {@code --memory}. The I/O buffers
 * and the slab table are set aside first; the shards share the rest.
 */
final class Plan {
  private static final int HEAP_BYTES_PER_SLAB = 256;

  final WritePlan write;
  final Workshop.Plan cleaning;
  final Parts.Rules rules;
  final Shard.Plan shard;
  final long buffersBytes;
  final int maxRecordBytes;
  final long orderedKeysBytes;

  private final Settings settings;
  private final Setup setup;

  Plan(Settings settings, List<Geometry> geometries, int granuleBytes) {
    this.settings = settings;
    setup = new Setup(settings, geometries);
    maxRecordBytes = settings.maxRecordBytes();
    for (Geometry geometry : geometries) {
      SlabSizes.requireFit(settings, geometry.slabBytes(), geometry.slabCount(), granuleBytes);
    }
    write = planWrites(granuleBytes);
    int largestReadBytes =
        ByteSizes.roundUp(SizeClass.roundUp(maxRecordBytes), setup.pageBytes()) + setup.pageBytes();
    cleaning = planCleaning(largestReadBytes);
    int readBufferBytes =
        (int)
            ByteSizes.clamp(
                settings.memoryBytes() / 32 / settings.threads(), largestReadBytes, 4 * MIB);
    rules =
        new Parts.Rules(
            setup.store(),
            setup.commits(),
            !setup.paper(),
            settings.maxItemBytes(),
            readBufferBytes);
    buffersBytes = countBuffers();
    var memory = new ShardMemory(setup, buffersBytes);
    shard = memory.plan(write.frameBytes());
    orderedKeysBytes = memory.orderedKeysBytes();
  }

  /** Refuses settings that would leave a device of this shape too little memory. */
  @SuppressWarnings("CheckReturnValue")
  static void requireMemory(Settings settings, Geometry geometry) {
    new Plan(settings, List.of(geometry), Long.BYTES);
  }

  /** A store must be able to restart, and so begin a journal slab, even when it is full. */
  int journalReserveSlabs() {
    return setup.store() ? 4 : 2;
  }

  Recovery.Plan recovery(Set<String> cutDevices) {
    long scratchBytes = ((long) shard.sharedBytes() - shard.indexBytes()) << shard.shardBits();
    return new Recovery.Plan(
        setup.store(),
        setup.syncs(),
        settings.maxDowntime(),
        settings.maxItemBytes(),
        maxRecordBytes,
        cleaning.maxFrameBytes(),
        setup.pageBytes(),
        scratchBytes,
        cutDevices);
  }

  private WritePlan planWrites(int granuleBytes) {
    int unitBytes = setup.most(Geometry::writeUnitBytes);
    // An open slab is half empty on average, so only a few of all the slabs may be.
    int maxLanes =
        Math.min(
            setup.sum(geometry -> Math.min(geometry.maxOpenSlabs() - 1, setup.slabs())),
            setup.slabs() / 8);
    if (maxLanes < 1) {
      throw new ConfigException(
          "the drive lets only one slab be open, and two are needed; use another device");
    }
    int wantedLanes = Math.min(maxLanes, streams(maxLanes).count() + setup.sum(Geometry::luns));
    long evenBytes =
        ByteSizes.clamp(
            Long.highestOneBit(
                Math.min(setup.dirtyBytes() / 2, settings.memoryBytes() / 6) / wantedLanes),
            64 * KIB,
            512 * KIB);
    int frameBytes = (int) Math.min(setup.slabBytes(), ByteSizes.roundUp(evenBytes, unitBytes));
    int maxRecords =
        Math.min(
            Math.min(FrameHeader.MAX_RECORDS, frameBytes / Setup.SMALLEST_RECORD_BYTES),
            Journal.maxBatchWords(setup.slabBytes()));
    int lanes =
        (int)
            Math.min(
                wantedLanes,
                Math.max(
                    2, settings.memoryBytes() / 4 / WritePlan.laneBytes(frameBytes, maxRecords)));
    int largestFrameBytes =
        ByteSizes.roundUp(FrameHeader.bytesAround(maxRecordBytes, granuleBytes), unitBytes);
    int maxFrameBytes = Math.max(frameBytes, largestFrameBytes);
    boolean keepsLargeFrames = (long) lanes * maxFrameBytes <= settings.memoryBytes() / 16;
    return new WritePlan(
        streams(lanes),
        lanes,
        frameBytes,
        maxFrameBytes,
        maxRecords,
        granuleBytes,
        setup.most(Geometry::pageBytes),
        setup.paper() ? 0 : (int) (settings.maxPaddingShare() * setup.most(Geometry::pageBytes)),
        keepsLargeFrames);
  }

  private Streams streams(int lanes) {
    if (settings.layout() == Settings.Layout.CLASSES) {
      return new ClassStreams(maxRecordBytes, lanes);
    }
    return new PackedStreams(
        Math.min(lanes, setup.store() || setup.slabs() < 64 ? 2 : PackedStreams.MAX_COUNT));
  }

  private Workshop.Plan planCleaning(int largestReadBytes) {
    int spanBytes =
        ByteSizes.roundUp(Math.max(largestReadBytes, write.frameBytes()), setup.pageBytes());
    int readers =
        (int)
            ByteSizes.clamp(
                settings.memoryBytes() / 16 / spanBytes,
                1,
                Math.min(8, setup.sum(Geometry::channels)));
    int maxFrameBytes = Math.max(write.maxFrameBytes(), FrameHeader.MAX_SHARED_BYTES);
    // Slabs that are filled side by side run out together, and each wants the next on an idle LUN.
    int reserveSlabs =
        (setup.store() ? 4 : 2) + Math.min(write.lanes(), setup.sum(Geometry::luns)) / 2;
    return new Workshop.Plan(
        setup.store(),
        setup.commits(),
        // Size classes would part again what a scan brought together.
        settings.scans() && settings.layout() == Settings.Layout.PACKED,
        settings.maxItemBytes(),
        readers,
        setup.pageBytes(),
        spanBytes,
        maxFrameBytes,
        reserveSlabs);
  }

  private long countBuffers() {
    int laneFrameBytes = write.keepsLargeFrames() ? write.maxFrameBytes() : write.frameBytes();
    long laneBytes =
        (long) write.lanes() * WritePlan.laneBytes(laneFrameBytes, write.maxRecords())
            + write.maxFrameBytes();
    long readerBytes = cleaning.spanBytes() + FrameHeader.MAX_RECORDS * (long) Summary.ENTRY_BYTES;
    long journalBytes = Math.min(MIB, 2 * setup.slabBytes()) + 256 * KIB;
    // Each session, and the background thread, needs room to recode the largest record.
    long codecBytes =
        settings.compress() == Compression.NONE ? 0 : (settings.threads() + 1L) * maxRecordBytes;
    return (long) settings.threads() * rules.readBufferBytes()
        + settings.hostBytes()
        + codecBytes
        + laneBytes
        + cleaning.readers() * readerBytes
        + setup.geometries().size() * journalBytes
        + (long) setup.slabs() * HEAP_BYTES_PER_SLAB;
  }
}
