package io.slabwise.kvcache.format;

import static io.slabwise.kvcache.format.ByteSizes.KIB;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdCompressCtx;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Compresses records on their way to flash, for one thread. Small values have too little in them to
 * compress alone, so, as in MyNVM (EuroSys '18), it samples the first ones for a dictionary.
 */
public final class RecordCompressor implements AutoCloseable {
  private static final int LEVEL = 3;
  private static final int MIN_VALUE_BYTES = 32;

  private final Memory scratch;
  private final ZstdCompressCtx context = newContext();
  private @Nullable DictionaryTrainer trainer;
  private int codec = RecordLayout.ZSTD;

  public RecordCompressor(int maxRecordBytes, boolean trains) {
    scratch = Memory.allocate((int) Zstd.compressBound(maxRecordBytes));
    trainer = trains ? new DictionaryTrainer() : null;
  }

  private static ZstdCompressCtx newContext() {
    return new ZstdCompressCtx()
        .setLevel(LEVEL)
        .setMagicless(true)
        .setContentSize(false)
        .setDictID(false);
  }

  /** Holds the last compressed record, at its start. */
  public ByteBuffer buffer() {
    return scratch.buffer();
  }

  /** Returns a dictionary once, when the samples yield one. It is slow, so hold no lock. */
  public @Nullable CompressionDictionary train() {
    CompressionDictionary trained = trainer == null ? null : trainer.train();
    trainer = trained == null ? trainer : null;
    return trained;
  }

  public boolean usesDictionary() {
    return codec == RecordLayout.ZSTD_WITH_DICTIONARY;
  }

  public void use(CompressionDictionary dictionary) {
    context.loadDict(dictionary.bytes());
    codec = RecordLayout.ZSTD_WITH_DICTIONARY;
  }

  /** Returns whether the record shrank enough to be worth expanding on every read. */
  public boolean compress(ByteBuffer from, int at) {
    int valueBytes = RecordLayout.valueBytes(from, at);
    int valueStart = RecordLayout.valueStart(from, at);
    if (valueBytes < MIN_VALUE_BYTES) {
      return false;
    }
    if (trainer != null) {
      trainer.sample(from, valueStart, valueBytes);
    }
    ByteBuffer to = scratch.buffer();
    int headBytes = valueStart - at;
    int packedBytes =
        context.compressDirectByteBuffer(
            to, headBytes, to.capacity() - headBytes, from, valueStart, valueBytes);
    RecordLayout.recode(from, at, to, codec, packedBytes);
    return packedBytes <= valueBytes - Math.max(Long.BYTES, valueBytes / 16);
  }

  @Override
  public void close() {
    context.close();
    scratch.close();
  }

  /**
   * Samples values, and trains a dictionary on them. A cache gets only one, so it is tried on
   * samples that it has not seen; if it does not help, sampling starts again, ever more sparsely.
   */
  private static final class DictionaryTrainer {
    private static final int SAMPLES_BYTES = 512 * KIB;
    private static final int MAX_SAMPLE_BYTES = 2 * KIB;
    private static final double WORTHWHILE_SHARE = 0.9;

    private final List<byte[]> samples = new ArrayList<>();
    private int sampledBytes;
    private long period = 1;
    private long seen;

    void sample(ByteBuffer from, int start, int bytes) {
      if (sampledBytes < SAMPLES_BYTES && seen++ % period == 0) {
        byte[] sample = new byte[Math.min(bytes, MAX_SAMPLE_BYTES)];
        from.get(start, sample);
        samples.add(sample);
        sampledBytes += sample.length;
      }
    }

    /** Returns null until there are enough samples, and a dictionary pays. */
    @Nullable CompressionDictionary train() {
      if (sampledBytes < SAMPLES_BYTES) {
        return null;
      }
      int split = samples.size() / 8 * 7;
      byte[] trained = new byte[CompressionDictionary.MAX_BYTES];
      long bytes = Zstd.trainFromBuffer(samples.subList(0, split).toArray(byte[][]::new), trained);
      CompressionDictionary dictionary =
          Zstd.isError(bytes)
              ? null
              : new CompressionDictionary(Arrays.copyOf(trained, (int) bytes));
      boolean pays = dictionary != null && pays(dictionary, samples.subList(split, samples.size()));
      samples.clear();
      sampledBytes = 0;
      period *= 8;
      return pays ? dictionary : null;
    }

    private static boolean pays(CompressionDictionary dictionary, List<byte[]> unseen) {
      try (ZstdCompressCtx context = newContext()) {
        long bytesWithout = packedBytes(context, unseen);
        return packedBytes(context.loadDict(dictionary.bytes()), unseen)
            < WORTHWHILE_SHARE * (double) bytesWithout;
      }
    }

    private static long packedBytes(ZstdCompressCtx context, List<byte[]> values) {
      return values.stream().mapToLong(value -> context.compress(value).length).sum();
    }
  }
}
