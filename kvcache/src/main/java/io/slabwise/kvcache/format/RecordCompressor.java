package io.slabwise.kvcache.format;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdCompressCtx;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;

/** Compresses records on their way to flash, for one thread at a time. */
public final class RecordCompressor implements AutoCloseable {
  /** The most that zstd itself allocates for one compressor, with a dictionary. */
  public static final int CONTEXT_BYTES = 3 * ByteSizes.MIB / 2;

  private static final int LEVEL = 3;
  private static final int MIN_VALUE_BYTES = 32;

  private final Memory scratch;
  private final SharedDictionary dictionary;
  private final ZstdCompressCtx context = newContext();
  private int codec = RecordLayout.ZSTD;

  /** Its buffer has room for records of {@code maxPlainBytes} in all. */
  public RecordCompressor(int maxPlainBytes, SharedDictionary dictionary) {
    this.dictionary = dictionary;
    // zstd's bound for a small value is up to 64 bytes above its share of that for a large one.
    scratch = Memory.allocate((int) Zstd.compressBound(maxPlainBytes) + 64);
  }

  static ZstdCompressCtx newContext() {
    return new ZstdCompressCtx()
        .setLevel(LEVEL)
        .setMagicless(true)
        .setContentSize(false)
        .setDictID(false);
  }

  /** Holds the compressed records. */
  public ByteBuffer buffer() {
    return scratch.buffer();
  }

  /**
   * Compresses a record to an offset in its buffer. Returns whether the record shrank enough to be
   * worth expanding on every read.
   */
  public boolean compress(ByteBuffer from, int at, int toAt) {
    int valueBytes = RecordLayout.valueBytes(from, at);
    int valueStart = RecordLayout.valueStart(from, at);
    if (valueBytes < MIN_VALUE_BYTES) {
      return false;
    }
    CompressionDictionary inUse = dictionary.inUse();
    if (inUse == null) {
      dictionary.sample(from, valueStart, valueBytes);
    } else if (codec != RecordLayout.ZSTD_WITH_DICTIONARY) {
      context.loadDict(inUse.bytes());
      codec = RecordLayout.ZSTD_WITH_DICTIONARY;
    }
    ByteBuffer to = scratch.buffer();
    int packedStart = toAt + valueStart - at;
    int packedBytes =
        context.compressDirectByteBuffer(
            to, packedStart, to.capacity() - packedStart, from, valueStart, valueBytes);
    RecordLayout.recode(from, at, to, toAt, codec, packedBytes);
    return packedBytes <= valueBytes - Math.max(Long.BYTES, valueBytes / 16);
  }

  @Override
  public void close() {
    context.close();
    scratch.close();
  }
}
