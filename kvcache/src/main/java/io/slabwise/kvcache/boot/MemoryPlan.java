package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.background.CleanerSettings;
import io.slabwise.kvcache.background.WriteSettings;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.items.ShardSettings;
import io.slabwise.kvcache.journal.Journal;
import io.slabwise.kvcache.policy.PackedLayout;
import io.slabwise.kvcache.policy.SizeClassLayout;
import io.slabwise.kvcache.policy.StreamLayout;
import io.slabwise.libssd.Geometry;
import java.util.List;

/**
 * The size of every part, within {@code --memory}. The I/O buffers and the slab table are set aside
 * first; the shards share the rest.
 *
 * @param readBufferBytes for each session
 * @param buffersBytes all that is set aside
 */
record MemoryPlan(
    WriteSettings write,
    CleanerSettings cleaning,
    ShardSettings shard,
    int readBufferBytes,
    long buffersBytes,
    long orderedKeysBytes) {
  private static final int HEAP_BYTES_PER_SLAB = 256;

  static MemoryPlan of(Settings settings, List<Geometry> geometries, int granuleBytes) {
    var inputs = new SizingInputs(settings, geometries);
    for (Geometry geometry : geometries) {
      SlabSizing.requireFit(settings, geometry.slabBytes(), geometry.slabCount(), granuleBytes);
    }
    WriteSettings write = planWrites(inputs, granuleBytes);
    int largestReadBytes =
        ByteSizes.roundUp(SizeClass.roundUp(settings.maxRecordBytes()), inputs.pageBytes())
            + inputs.pageBytes();
    CleanerSettings cleaning = planCleaning(inputs, write, largestReadBytes);
    int readBufferBytes =
        (int)
            ByteSizes.clamp(
                settings.memoryBytes() / 32 / settings.threads(), largestReadBytes, 4 * MIB);
    long buffersBytes =
        (long) settings.threads() * readBufferBytes + countBuffers(inputs, write, cleaning);
    var shards = new ShardSizing(inputs, buffersBytes);
    return new MemoryPlan(
        write,
        cleaning,
        shards.plan(write.frameBytes()),
        readBufferBytes,
        buffersBytes,
        shards.orderedKeysBytes());
  }

  /** Refuses settings that would leave a device of this shape too little memory. */
  static void requireMemory(Settings settings, Geometry geometry) {
    of(settings, List.of(geometry), Long.BYTES);
  }

  /** What a start may borrow from the DRAM tier, which is still empty. */
  long startScratchBytes() {
    return ((long) shard.sharedBytes() - shard.indexBytes()) << shard.shardBits();
  }

  private static WriteSettings planWrites(SizingInputs inputs, int granuleBytes) {
    Settings settings = inputs.settings();
    int unitBytes = inputs.most(Geometry::writeUnitBytes);
    // An open slab is half empty on average, so only a few of all the slabs may be.
    int maxLanes =
        Math.min(
            inputs.sum(geometry -> Math.min(geometry.maxOpenSlabs() - 1, inputs.slabs())),
            inputs.slabs() / 8);
    if (maxLanes < 1) {
      throw new ConfigException(
          "the drive lets only one slab be open, and two are needed; use another device");
    }
    int wantedLanes =
        Math.min(maxLanes, streams(inputs, maxLanes).count() + inputs.sum(Geometry::luns));
    long evenBytes =
        ByteSizes.clamp(
            Long.highestOneBit(
                Math.min(inputs.dirtyBytes() / 2, settings.memoryBytes() / 6) / wantedLanes),
            64 * KIB,
            512 * KIB);
    int frameBytes = (int) Math.min(inputs.slabBytes(), ByteSizes.roundUp(evenBytes, unitBytes));
    int maxRecords =
        Math.min(
            Math.min(FrameHeader.MAX_RECORDS, frameBytes / SizingInputs.SMALLEST_RECORD_BYTES),
            Journal.maxBatchWords(inputs.slabBytes()));
    int lanes =
        (int)
            Math.min(
                wantedLanes,
                Math.max(
                    2,
                    settings.memoryBytes() / 4 / WriteSettings.laneBytes(frameBytes, maxRecords)));
    int largestFrameBytes =
        ByteSizes.roundUp(
            FrameHeader.bytesAround(settings.maxRecordBytes(), granuleBytes), unitBytes);
    int maxFrameBytes = Math.max(frameBytes, largestFrameBytes);
    boolean keepsLargeFrames = (long) lanes * maxFrameBytes <= settings.memoryBytes() / 16;
    return new WriteSettings(
        streams(inputs, lanes),
        lanes,
        frameBytes,
        maxFrameBytes,
        maxRecords,
        granuleBytes,
        inputs.most(Geometry::pageBytes),
        inputs.paper() ? 0 : (int) (settings.maxPaddingShare() * inputs.most(Geometry::pageBytes)),
        keepsLargeFrames);
  }

  private static StreamLayout streams(SizingInputs inputs, int lanes) {
    Settings settings = inputs.settings();
    if (settings.layout() == Settings.Layout.CLASSES) {
      return new SizeClassLayout(settings.maxRecordBytes(), lanes);
    }
    return new PackedLayout(
        Math.min(lanes, !inputs.mayEvict() || inputs.slabs() < 64 ? 2 : PackedLayout.MAX_COUNT));
  }

  private static CleanerSettings planCleaning(
      SizingInputs inputs, WriteSettings write, int largestReadBytes) {
    Settings settings = inputs.settings();
    int spanBytes =
        ByteSizes.roundUp(Math.max(largestReadBytes, write.frameBytes()), inputs.pageBytes());
    int readers =
        (int)
            ByteSizes.clamp(
                settings.memoryBytes() / 16 / spanBytes,
                1,
                Math.min(8, inputs.sum(Geometry::channels)));
    int maxFrameBytes = Math.max(write.maxFrameBytes(), FrameHeader.MAX_SHARED_BYTES);
    // Slabs that are filled side by side run out together, and each wants the next on an idle LUN.
    int reserveSlabs =
        (inputs.mayEvict() ? 2 : 4) + Math.min(write.lanes(), inputs.sum(Geometry::luns)) / 2;
    return new CleanerSettings(
        settings.maxItemBytes(),
        readers,
        inputs.pageBytes(),
        spanBytes,
        maxFrameBytes,
        reserveSlabs);
  }

  /** All but the sessions' read buffers. */
  private static long countBuffers(
      SizingInputs inputs, WriteSettings write, CleanerSettings cleaning) {
    Settings settings = inputs.settings();
    int laneFrameBytes = write.keepsLargeFrames() ? write.maxFrameBytes() : write.frameBytes();
    long laneBytes =
        (long) write.lanes() * WriteSettings.laneBytes(laneFrameBytes, write.maxRecords())
            + write.maxFrameBytes();
    long readerBytes =
        cleaning.spanBytes() + FrameHeader.MAX_RECORDS * (long) FrameSummary.ENTRY_BYTES;
    long journalBytes = Math.min(MIB, 2 * inputs.slabBytes()) + 256 * KIB;
    // Each session, and the background thread, needs room to recode the largest record.
    long codecBytes =
        settings.compress() == Compression.NONE
            ? 0
            : (settings.threads() + 1L) * settings.maxRecordBytes();
    return settings.hostBytes()
        + codecBytes
        + laneBytes
        + cleaning.readers() * readerBytes
        + inputs.geometries().size() * journalBytes
        + (long) inputs.slabs() * HEAP_BYTES_PER_SLAB;
  }
}
