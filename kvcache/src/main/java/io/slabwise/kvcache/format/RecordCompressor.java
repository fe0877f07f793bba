package io.slabwise.kvcache.format;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdCompressCtx;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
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

  static ZstdCompressCtx newContext() {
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
}
