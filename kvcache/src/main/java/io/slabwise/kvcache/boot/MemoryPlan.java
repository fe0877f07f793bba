package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;
import static io.slabwise.kvcache.format.ByteSizes.clamp;
import static io.slabwise.kvcache.format.ByteSizes.roundUp;

import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.background.CleanerSettings;
import io.slabwise.kvcache.background.WriteSettings;
import io.slabwise.kvcache.background.WriteThreads;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.flash.SlabTable;
import io.slabwise.kvcache.flash.SweepTimes;
import io.slabwise.kvcache.format.ChainLayout;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.RecordCompressor;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.items.ClaimedRecords;
import io.slabwise.kvcache.items.DramLog;
import io.slabwise.kvcache.items.ShardSettings;
import io.slabwise.kvcache.journal.Journal;
import io.slabwise.kvcache.policy.LearnedCleaning;
import io.slabwise.kvcache.policy.PackedLayout;
import io.slabwise.kvcache.policy.SizeClassLayout;
import io.slabwise.kvcache.policy.StreamLayout;
import io.slabwise.libssd.Geometry;
import java.util.List;
import java.util.function.ToIntFunction;

/**
 * Works out the size of every part, within {@code --memory}. The I/O buffers and the slab table are
 * set aside first; the shards share the rest.
 */
final class MemoryPlan {
  /** With its entry in a summary. */
  static final int SMALLEST_RECORD_BYTES = RecordLayout.MIN_BYTES + FrameSummary.ENTRY_BYTES;

  private static final int MAX_PARALLEL_SLABS = 8;
  private static final int SLABS_PER_PARALLEL_SLAB = 512;
  private static final int MOST_FLASH_PER_ADDED_DRAM = 14;

  private final Settings settings;
  private final List<Geometry> geometries;
  private final boolean mayEvict;
  private final boolean paper;
  private final int slabs;
  private final long slabBytes;
  private final ChainLayout chains;
  private final int pageBytes;
  private final long dirtyBytes;
  private final WriteSettings write;
  private final CleanerSettings cleaning;
  private final int readBufferBytes;
  private final int batches;
  private final ShardSizing shards;

  /** Refuses settings that leave these drives too little memory, or too few slabs. */
  MemoryPlan(Settings settings, List<Geometry> geometries, int granuleBytes, int cores) {
    this(
        settings,
        geometries,
        granuleBytes,
        cores,
        leanestBuffersBytes(settings, geometries, granuleBytes));
  }

  private MemoryPlan(
      Settings settings,
      List<Geometry> geometries,
      int granuleBytes,
      int cores,
      long leanestBuffersBytes) {
    this.settings = settings;
    this.geometries = geometries;
    mayEvict = settings.guarantees().mayEvict();
    paper = settings.profile() == Settings.Profile.PAPER;
    slabs = sum(Geometry::slabCount);
    slabBytes = geometries.get(0).slabBytes();
    chains = ChainLayout.of(slabBytes, most(Geometry::writeUnitBytes));
    geometries.forEach(
        drive -> SlabSizing.requireFit(settings, chains, drive.slabCount(), granuleBytes));
    pageBytes = Math.max(4 * KIB, most(Geometry::pageBytes));
    dirtyBytes = mostDirtyBytes();
    write = planWrites(granuleBytes);
    int largestRead = roundUp(SizeClass.roundUp(settings.maxRecordBytes()), pageBytes) + pageBytes;
    cleaning = planCleaning(largestRead);
    readBufferBytes =
        (int) clamp(settings.memoryBytes() / 32 / settings.threads(), largestRead, 4 * MIB);
    long affordableBatches = settings.memoryBytes() / 16 / extraBatchBytes();
    batches =
        settings.compress() == Compression.NONE
            ? 1
            : 1 + (int) Math.min(affordableBatches, WriteThreads.countFor(cores));
    shards =
        new ShardSizing(
            settings,
            cores,
            buffersBytes(),
            Math.max(0, buffersBytes() - leanestBuffersBytes),
            slabs * slabBytes,
            dirtyBytes);
  }

  List<Geometry> geometries() {
    return geometries;
  }

  long flashBytes() {
    return slabs * slabBytes;
  }

  WriteSettings write() {
    return write;
  }

  CleanerSettings cleaning() {
    return cleaning;
  }

  ShardSettings shard() {
    // However little is held, each channel must be able to gather a few write units.
    long leastDirtyBytes = Math.max(64L * KIB, 4L * most(Geometry::writeUnitBytes));
    return shards.plan(leastDirtyBytes * sum(Geometry::channels), write.frameBytes());
  }

  long orderedKeysBytes() {
    return shards.orderedKeysBytes();
  }

  /** How many batches of dirty records may be compressed at once. */
  int batches() {
    return batches;
  }

  /** The most that one of those batches holds. */
  int batchBytes() {
    return ClaimedRecords.FULL_BYTES + settings.maxRecordBytes();
  }

  /** What the DRAM tier gives up to touches, once there are any. */
  int touchBytes() {
    return (int) Math.min(settings.memoryBytes() / 32, 1 << 30);
  }

  /** Whether the room or the writes that the DRAM tier can save are worth a kill's cost. */
  boolean dramAddsRoom() {
    long dramBytes = (long) shard().sharedBytes() << shard().shardBits();
    boolean hasBudget =
        settings.writeBudgetBytesPerDay() > 0 || settings.writeBudgetDrivesPerDay() > 0;
    return settings.learnsWorth()
        && !settings.guarantees().mustCommit()
        && (hasBudget || dramBytes * MOST_FLASH_PER_ADDED_DRAM >= flashBytes());
  }

  /** Used only while a drive has paused, and then out of what the process may take beyond. */
  int deferredTombstoneBytes() {
    return (int) Math.min(Long.highestOneBit(settings.memoryBytes() / 16), 16 * MIB);
  }

  /** For each session. */
  int readBufferBytes() {
    return readBufferBytes;
  }

  /** What a start may borrow from the DRAM tier, which is still empty. */
  long startScratchBytes() {
    long leastBytes = (long) DramLog.MIN_SEGMENTS * shard().segmentBytes();
    return Math.max(leastBytes, shard().sharedBytes() - shard().indexBytes())
        << shard().shardBits();
  }

  /** All that is set aside. */
  long buffersBytes() {
    int largestInLaneBytes = (int) Math.min(write.maxFrameBytes(), slabBytes);
    int laneFrameBytes = write.keepsLargeFrames() ? largestInLaneBytes : write.frameBytes();
    long laneBytes = WriteSettings.laneBytes(laneFrameBytes, write.maxRecords());
    long readerBytes =
        cleaning.spanBytes() + FrameHeader.MAX_RECORDS * (long) FrameSummary.ENTRY_BYTES;
    // A journal has two buffers of at least a write unit each.
    long journalBytes =
        Math.min(MIB, 2 * slabBytes) + Math.max(256 * KIB, 2L * most(Geometry::writeUnitBytes));
    int sampleBytes = settings.learnsWorth() ? LearnedCleaning.BYTES_PER_SLAB : 0;
    return settings.hostBytes()
        + (long) settings.threads() * readBufferBytes
        + (settings.compress() == Compression.NONE ? 0 : compressionBytes())
        + write.lanes() * laneBytes
        + largestInLaneBytes
        + (write.maxFrameBytes() > slabBytes ? write.maxFrameBytes() + chains.labelBytes() : 0)
        + cleaning.readers() * readerBytes
        + geometries.size() * journalBytes
        + (long) slabs
            * (SlabTable.BYTES_PER_SLAB + sampleBytes + (mayEvict ? 0 : SweepTimes.BYTES_PER_SLAB));
  }

  /** A store that was filled with the fewest buffers must still fit its index with more. */
  private static long leanestBuffersBytes(
      Settings settings, List<Geometry> geometries, int granuleBytes) {
    if (settings.guarantees().mayEvict()) {
      return Long.MAX_VALUE;
    }
    Settings.Builder lean = Settings.builder().mode(settings.mode());
    lean.memoryBytes(settings.memoryBytes()).maxItemBytes(settings.maxItemBytes());
    try {
      return new MemoryPlan(lean.build(), geometries, granuleBytes, 1, Long.MAX_VALUE)
          .buffersBytes();
    } catch (ConfigException tooLittleForThose) {
      return Long.MAX_VALUE;
    }
  }

  /** Each session needs room to expand the largest record, and each batch to compress its own. */
  private long compressionBytes() {
    return (long) settings.threads() * settings.maxRecordBytes()
        + batchBytes()
        + (batches - 1) * extraBatchBytes();
  }

  /** What the process takes beyond {@code --memory} has room for one zstd context, but not many. */
  private long extraBatchBytes() {
    return batchBytes() + (long) RecordCompressor.CONTEXT_BYTES;
  }

  /** The most that may wait in memory to be written. */
  private long mostDirtyBytes() {
    if (settings.bufferBytes() != Settings.AUTO) {
      return settings.bufferBytes();
    }
    long memory = settings.memoryBytes();
    long bytes = paper ? Math.min(128 * MIB, memory / 2) : Math.min(32 * MIB, memory / 8);
    return mayEvict ? bytes : Math.min(bytes, slabBytes);
  }

  private WriteSettings planWrites(int granuleBytes) {
    long memory = settings.memoryBytes();
    int unitBytes = SlabSizing.commonWriteUnitBytes(geometries);
    if (geometries.stream().anyMatch(drive -> drive.maxOpenSlabs() < 2)) {
      throw new ConfigException(
          "a drive lets only one slab be open, and two are needed; finish any zones that are active beyond --size ('blkzone finish'), or use another device");
    }
    // An open slab is half empty on average, so only a few of all the slabs may be.
    int maxLanes = Math.min(sum(drive -> Math.min(drive.maxOpenSlabs() - 1, slabs)), slabs / 8);
    int wantedLanes =
        Math.min(
            maxLanes, streams(maxLanes).count() + sum(drive -> parallelism(drive, drive.luns())));
    long shareBytes = Long.highestOneBit(Math.min(dirtyBytes / 2, memory / 6) / wantedLanes);
    long wantedBytes = clamp(shareBytes, 64 * KIB, 512 * KIB);
    int frameBytes = (int) Math.min(slabBytes, roundUp(wantedBytes, unitBytes));
    int maxRecords = Math.min(FrameHeader.MAX_RECORDS, frameBytes / SMALLEST_RECORD_BYTES);
    maxRecords = Math.min(maxRecords, Journal.maxBatchWords(slabBytes));
    long affordableLanes = memory / 4 / WriteSettings.laneBytes(frameBytes, maxRecords);
    int lanes = (int) Math.min(wantedLanes, Math.max(2, affordableLanes));
    boolean hasSpares = settings.guarantees().damageIsError();
    int largestBytes = SlabSizing.largestFrameBytes(settings, granuleBytes);
    int maxFrameBytes = Math.max(frameBytes, roundUp(largestBytes, unitBytes));
    return new WriteSettings(
        streams(lanes),
        lanes,
        frameBytes,
        maxFrameBytes,
        maxRecords,
        granuleBytes,
        most(Geometry::pageBytes),
        paper ? 0 : (int) (settings.maxPaddingShare() * most(Geometry::pageBytes)),
        lanes * Math.min(maxFrameBytes, slabBytes) <= memory / 16,
        hasSpares,
        chains);
  }

  private StreamLayout streams(int lanes) {
    return settings.layout() == Settings.Layout.CLASSES
        ? new SizeClassLayout(settings.maxRecordBytes(), lanes)
        : new PackedLayout(Math.min(lanes, packedStreams()));
  }

  /** Each open slab is half empty on average, so a small device has fewer. */
  private int packedStreams() {
    if (settings.learnsWorth() && slabs >= 192) {
      return PackedLayout.MAX_COUNT;
    }
    return mayEvict && slabs >= 64 ? PackedLayout.USUAL_COUNT : 2;
  }

  private CleanerSettings planCleaning(int largestReadBytes) {
    int spanBytes = roundUp(Math.max(largestReadBytes, write.frameBytes()), pageBytes);
    int mostReaders =
        Math.min(MAX_PARALLEL_SLABS, sum(drive -> parallelism(drive, drive.channels())));
    int readers = (int) clamp(settings.memoryBytes() / 16 / spanBytes, 1, mostReaders);
    int maxFrameBytes = Math.max(write.maxFrameBytes(), FrameHeader.MAX_SHARED_BYTES);
    // Slabs that are filled side by side run out together, and each wants the next on an idle LUN.
    int reserve =
        (mayEvict ? 2 : 4)
            + Math.min(write.lanes(), sum(drive -> parallelism(drive, drive.luns()))) / 2;
    return new CleanerSettings(settings.maxItemBytes(), readers, spanBytes, maxFrameBytes, reserve);
  }

  /**
   * How many slabs to work on at once, on a drive that reports this many units. One that hides them
   * still has several, and gets as many as it has slabs to spare for.
   */
  private int parallelism(Geometry drive, int units) {
    return drive.luns() > 1 || paper
        ? units
        : (int) clamp(drive.slabCount() / SLABS_PER_PARALLEL_SLAB, 1, MAX_PARALLEL_SLABS);
  }

  private int sum(ToIntFunction<Geometry> figure) {
    return geometries.stream().mapToInt(figure).sum();
  }

  private int most(ToIntFunction<Geometry> figure) {
    return geometries.stream().mapToInt(figure).max().orElseThrow();
  }
}
