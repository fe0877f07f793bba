package io.slabwise.kvcache.format;

import static io.slabwise.kvcache.format.ByteSizes.KIB;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdCompressCtx;
import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The dictionary that all compressors use, and its training. Small values have too little in them
 * to compress alone, so, as in MyNVM (EuroSys '18), the first ones are sampled for a dictionary. A
 * cache gets only one, so it is tried on samples that it has not seen; if it does not help,
 * sampling starts again, ever more sparsely. Safe from any thread.
 */
public final class SharedDictionary {
  private static final int SAMPLES_BYTES = 512 * KIB;
  private static final int MAX_SAMPLE_BYTES = 2 * KIB;
  private static final double WORTHWHILE_SHARE = 0.9;

  private volatile @Nullable CompressionDictionary inUse;

  @GuardedBy("this")
  private boolean trains;

  @GuardedBy("this")
  private final List<byte[]> samples = new ArrayList<>();

  @GuardedBy("this")
  private int sampledBytes;

  @GuardedBy("this")
  private long period = 1;

  @GuardedBy("this")
  private long seen;

  public SharedDictionary(boolean trains) {
    this.trains = trains;
  }

  public @Nullable CompressionDictionary inUse() {
    return inUse;
  }

  public void use(CompressionDictionary dictionary) {
    inUse = dictionary;
  }

  synchronized void sample(ByteBuffer from, int start, int bytes) {
    if (trains && sampledBytes < SAMPLES_BYTES && seen++ % period == 0) {
      byte[] sample = new byte[Math.min(bytes, MAX_SAMPLE_BYTES)];
      from.get(start, sample);
      samples.add(sample);
      sampledBytes += sample.length;
    }
  }

  /** Returns a dictionary once, when there are enough samples and it pays. That is slow. */
  public synchronized @Nullable CompressionDictionary train() {
    if (sampledBytes < SAMPLES_BYTES) {
      return null;
    }
    int split = samples.size() / 8 * 7;
    byte[] trained = new byte[CompressionDictionary.MAX_BYTES];
    long bytes = Zstd.trainFromBuffer(samples.subList(0, split).toArray(byte[][]::new), trained);
    CompressionDictionary dictionary =
        Zstd.isError(bytes) ? null : new CompressionDictionary(Arrays.copyOf(trained, (int) bytes));
    boolean pays = dictionary != null && pays(dictionary, samples.subList(split, samples.size()));
    samples.clear();
    sampledBytes = 0;
    period *= 8;
    trains = !pays;
    return pays ? dictionary : null;
  }

  private static boolean pays(CompressionDictionary dictionary, List<byte[]> unseen) {
    try (ZstdCompressCtx context = RecordCompressor.newContext()) {
      long bytesWithout = packedBytes(context, unseen);
      return packedBytes(context.loadDict(dictionary.bytes()), unseen)
          < WORTHWHILE_SHARE * (double) bytesWithout;
    }
  }

  private static long packedBytes(ZstdCompressCtx context, List<byte[]> values) {
    return values.stream().mapToLong(value -> context.compress(value).length).sum();
  }
}
