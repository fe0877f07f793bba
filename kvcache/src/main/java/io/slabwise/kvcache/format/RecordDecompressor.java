package io.slabwise.kvcache.format;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdDecompressCtx;
import com.github.luben.zstd.ZstdException;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Expands compressed records, for one thread. */
public final class RecordDecompressor implements AutoCloseable {
  private final Supplier<@Nullable CompressionDictionary> dictionaries;
  private final int maxValueBytes;
  private final Memory scratch;
  private final ZstdDecompressCtx plain = new ZstdDecompressCtx().setMagicless(true);
  private final ZstdDecompressCtx withDictionary = new ZstdDecompressCtx().setMagicless(true);
  private boolean hasDictionary;

  /** The supplier gives the cache's dictionary, once it has one. */
  public RecordDecompressor(
      Supplier<@Nullable CompressionDictionary> dictionaries, int maxValueBytes) {
    this.dictionaries = dictionaries;
    this.maxValueBytes = maxValueBytes;
    scratch = Memory.allocate(RecordLayout.bytesFor(RecordLayout.MAX_KEY_BYTES, maxValueBytes));
  }

  /** Holds the last expanded record, at its start. */
  public ByteBuffer buffer() {
    return scratch.buffer();
  }

  /** Throws a {@link ZstdException} if the value is damaged, or {@link #isOverLimit}. */
  public void expand(ByteBuffer from, int at) {
    boolean needsDictionary = RecordLayout.codec(from, at) == RecordLayout.ZSTD_WITH_DICTIONARY;
    if (needsDictionary && !loadDictionary()) {
      throw new ZstdException(Zstd.errDictionaryWrong());
    }
    ByteBuffer to = scratch.buffer();
    int valueStart = RecordLayout.valueStart(from, at);
    int valueBytes =
        (needsDictionary ? withDictionary : plain)
            .decompressDirectByteBuffer(
                to,
                valueStart - at,
                maxValueBytes,
                from,
                valueStart,
                RecordLayout.valueBytes(from, at));
    RecordLayout.recode(from, at, to, 0, RecordLayout.PLAIN, valueBytes);
  }

  public static boolean isOverLimit(ZstdException failure) {
    return failure.getErrorCode() == Zstd.errDstSizeTooSmall();
  }

  @Override
  public void close() {
    plain.close();
    withDictionary.close();
    scratch.close();
  }

  private boolean loadDictionary() {
    CompressionDictionary dictionary = hasDictionary ? null : dictionaries.get();
    if (dictionary != null) {
      withDictionary.loadDict(dictionary.bytes());
      hasDictionary = true;
    }
    return hasDictionary;
  }
}
