package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;

import com.github.luben.zstd.ZstdException;
import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.flash.SlabTable;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.format.RecordDecompressor;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.recovery.SalvageProgress;
import io.slabwise.kvcache.recovery.SalvageSource;
import io.slabwise.kvcache.recovery.SalvageSource.RecordStanding;
import io.slabwise.kvcache.recovery.SalvageSource.RecordVisitor;
import io.slabwise.kvcache.recovery.SalvageSource.SourceLosses;
import java.nio.ByteBuffer;
import java.time.InstantSource;
import java.util.EnumSet;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;

/**
 * Copies the items of damaged devices to a new one. The new engine's index is the only table of
 * keys. So the doubtful records go in first, then every record that shows one of them to be out of
 * date takes it out again, and what is left is listed. The certain records follow.
 */
final class SalvageCopy implements AutoCloseable {
  private static final int HIGHEST_ITEM_LIMIT_BYTES = 128 * MIB;
  private static final int INDEX_BYTES_PER_ITEM = 16;
  private static final int SPARE_SLABS = 24;

  /** A higher CAS value was chosen by a client, and says nothing of the counter. */
  private static final long HIGHEST_COUNTED_CAS = 1L << 60;

  private final List<SalvageSource> sources;
  private final SalvageProgress progress;
  private final InstantSource clock;
  private final RecordDecompressor decompressor;
  private final long slabBytes;
  private final long beganAtSeconds;
  private long liveRecords;
  private long doubtfulRecords;
  private long flashBytes;
  private int largestValueBytes = KIB;
  private boolean compresses;
  private long highestCas;
  private long lostRecords;
  private long uncountedBytes;

  /** Reads everything once, to learn what the new device must hold. */
  SalvageCopy(List<SalvageSource> sources, SalvageProgress progress, InstantSource clock) {
    this.sources = sources;
    this.progress = progress;
    this.clock = clock;
    beganAtSeconds = clock.millis() / 1000;
    SalvageSource.settle(sources, beganAtSeconds);
    slabBytes = Math.min(64 * MIB, sources.get(0).identity().slabBytes());
    decompressor =
        new RecordDecompressor(
            () ->
                sources.stream()
                    .map(SalvageSource::dictionary)
                    .filter(Objects::nonNull)
                    .findFirst()
                    .orElse(null),
            HIGHEST_ITEM_LIMIT_BYTES);
    highestCas = SalvageSource.highest(sources, JournalFact.CAS_LIMIT);
    progress.begin("Checking every record");
    for (SalvageSource source : sources) {
      SourceLosses losses = source.read(EnumSet.allOf(RecordStanding.class), this::measure);
      lostRecords += losses.records();
      uncountedBytes += losses.uncountedBytes();
    }
  }

  /** With the lowest item limit that will do, since a store refuses a lower one than it has had. */
  Settings settings(long wantedBytes) {
    long sourceBytes = sources.stream().mapToLong(source -> source.identity().totalBytes()).sum();
    long neededBytes = flashBytes / 4 * 5 + SPARE_SLABS * slabBytes + 6L * largestValueBytes;
    long sizeBytes =
        wantedBytes != Settings.AUTO
            ? wantedBytes
            : ByteSizes.roundUp(Math.max(sourceBytes, neededBytes), slabBytes);
    long slabTableBytes = sizeBytes / slabBytes * 2 * SlabTable.BYTES_PER_SLAB;
    return Settings.builder()
        .mode(sources.get(0).identity().mode())
        .durability(Durability.BUFFERED)
        .sizeBytes(sizeBytes)
        .slabBytes(slabBytes)
        .maxItemBytes(largestValueBytes)
        .compress(compresses ? Compression.ZSTD : Compression.NONE)
        .memoryBytes(
            64L * MIB
                + 12L * largestValueBytes
                + slabTableBytes
                + INDEX_BYTES_PER_ITEM * liveRecords)
        .build();
  }

  /** Above all that the old devices can have given out. */
  long firstCas() {
    return highestCas + (1L << 33);
  }

  long lostRecords() {
    return lostRecords;
  }

  long uncountedBytes() {
    return uncountedBytes;
  }

  /** Returns how many items may be stale, after showing their keys. */
  long copyTo(SalvageTarget target, Consumer<String> staleKeys) {
    long stale = 0;
    if (doubtfulRecords > 0) {
      progress.begin("Copying the items that may be stale");
      copy(RecordStanding.DOUBTFUL, target);
      progress.begin("Taking out those that a later record shows to be stale");
      RecordVisitor remove =
          (in, at, expirySeconds, standing) -> {
            if (standing != RecordStanding.DOUBTFUL || RecordLayout.isPast(expirySeconds, clock)) {
              // A dead record with the same CAS value may be the one that cleaning copied.
              target.remove(in, at, standing != RecordStanding.CERTAIN);
            }
          };
      sources.forEach(source -> source.read(EnumSet.allOf(RecordStanding.class), remove));
      target.awaitAnswers();
      progress.begin("Listing the keys of the rest");
      stale = target.listKeys(staleKeys);
    }
    progress.begin("Copying the items that are certain");
    copy(RecordStanding.CERTAIN, target);
    long flushAtSeconds = sources.stream().mapToLong(SalvageSource::flushAtSeconds).max().orElse(0);
    if (flushAtSeconds > beganAtSeconds) {
      target.orderFlush(flushAtSeconds);
      target.awaitAnswers();
    }
    return stale;
  }

  @Override
  public void close() {
    decompressor.close();
  }

  private void copy(RecordStanding wanted, SalvageTarget target) {
    RecordVisitor put =
        (in, at, expirySeconds, standing) -> {
          if (RecordLayout.isPast(expirySeconds, clock)) {
            return;
          }
          if (RecordLayout.codec(in, at) == RecordLayout.PLAIN) {
            target.putIfNewer(in, at, expirySeconds);
          } else if (expand(in, at)) {
            target.putIfNewer(decompressor.buffer(), 0, expirySeconds);
          }
        };
    sources.forEach(source -> source.read(EnumSet.of(wanted), put));
    target.awaitAnswers();
  }

  private void measure(ByteBuffer in, int at, long expirySeconds, RecordStanding standing) {
    long cas = RecordLayout.cas(in, at);
    highestCas = cas < HIGHEST_COUNTED_CAS ? Math.max(highestCas, cas) : highestCas;
    if (standing == RecordStanding.DEAD || RecordLayout.isPast(expirySeconds, clock)) {
      return;
    }
    boolean isPlain = RecordLayout.codec(in, at) == RecordLayout.PLAIN;
    if (!isPlain && !expand(in, at)) {
      lostRecords++;
      return;
    }
    int valueBytes =
        isPlain
            ? RecordLayout.valueBytes(in, at)
            : RecordLayout.valueBytes(decompressor.buffer(), 0);
    largestValueBytes = Math.max(largestValueBytes, valueBytes);
    compresses |= !isPlain;
    liveRecords++;
    doubtfulRecords += standing == RecordStanding.DOUBTFUL ? 1 : 0;
    // A large record may leave as much of a slab unused, and a new dictionary may do less well.
    long bytes = RecordLayout.bytes(in, at) + 2L * FrameSummary.ENTRY_BYTES;
    boolean mayGrow =
        bytes > slabBytes / 8 || RecordLayout.codec(in, at) == RecordLayout.ZSTD_WITH_DICTIONARY;
    flashBytes += mayGrow ? bytes * 3 / 2 : bytes;
  }

  /** It fails if the dictionary went with the journal. */
  private boolean expand(ByteBuffer in, int at) {
    try {
      decompressor.expand(in, at);
      return true;
    } catch (ZstdException e) {
      return false;
    }
  }
}
