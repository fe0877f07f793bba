package io.slabwise.kvcache.compress;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdDecompressCtx;
import com.github.luben.zstd.ZstdException;
import io.slabwise.kvcache.format.Codec;
import io.slabwise.kvcache.format.Dictionary;
import io.slabwise.kvcache.format.Records;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;

/** Expands records for one session. It is made when the first compressed record is read. */
public final class Unpacker implements AutoCloseable {
  private final Journals journals;
  private final int maxValueBytes;
  private final Memory scratch;
  private final ZstdDecompressCtx plain = new ZstdDecompressCtx().setMagicless(true);
  private final ZstdDecompressCtx withDictionary = new ZstdDecompressCtx().setMagicless(true);
  private boolean hasDictionary;

  public Unpacker(Journals journals, int maxKeyBytes, int maxValueBytes) {
    this.journals = journals;
    this.maxValueBytes = maxValueBytes;
    scratch = Memory.allocate(Records.bytesFor(maxKeyBytes, maxValueBytes));
  }

  /** Holds the last expanded record, at its start. */
  public ByteBuffer buffer() {
    return scratch.buffer();
  }

  /**
   * Returns false if the value is over the item limit.
   *
   * @throws ZstdException if it cannot be expanded
   */
  public boolean unpack(ByteBuffer from, int at) {
    boolean needsDictionary = Records.codec(from, at) == Codec.ZSTD_WITH_DICTIONARY;
    if (needsDictionary && !loadDictionary()) {
      throw new ZstdException(Zstd.errDictionaryWrong());
    }
    ByteBuffer to = scratch.buffer();
    int valueStart = Records.valueStart(from, at);
    try {
      int valueBytes =
          (needsDictionary ? withDictionary : plain)
              .decompressDirectByteBuffer(
                  to,
                  valueStart - at,
                  maxValueBytes,
                  from,
                  valueStart,
                  Records.valueBytes(from, at));
      Records.recode(from, at, to, Codec.PLAIN, valueBytes);
      return true;
    } catch (ZstdException e) {
      if (e.getErrorCode() != Zstd.errDstSizeTooSmall()) {
        throw e;
      }
      return false;
    }
  }

  @Override
  public void close() {
    plain.close();
    withDictionary.close();
    scratch.close();
  }

  private boolean loadDictionary() {
    Dictionary dictionary = hasDictionary ? null : journals.dictionary();
    if (dictionary != null) {
      withDictionary.loadDict(dictionary.bytes());
      hasDictionary = true;
    }
    return hasDictionary;
  }
}
