package io.slabwise.experiments.trace;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A cache trace of records that all have one size. */
final class BinaryTraceReader implements TraceReader<CacheAccess> {
  private final TraceFile file;
  private final ByteBuffer record;
  private final Function<ByteBuffer, CacheAccess> decoder;
  private long offset;

  BinaryTraceReader(TraceFile file, int recordBytes, Function<ByteBuffer, CacheAccess> decoder) {
    this.file = file;
    this.record = ByteBuffer.allocate(recordBytes);
    this.decoder = decoder;
  }

  @Override
  @SuppressWarnings("ByteBufferBackingArray") // The buffer is all of its array.
  public @Nullable CacheAccess next() {
    int bytes;
    try {
      bytes = file.bytes().readNBytes(record.array(), 0, record.capacity());
    } catch (IOException e) {
      throw file.unreadable("offset " + offset, e);
    }
    if (bytes == 0) {
      return null;
    } else if (bytes < record.capacity()) {
      throw file.error(
          "offset %d: the file ends %d bytes into a record of %d; fetch it again or check the --format"
              .formatted(offset, bytes, record.capacity()));
    }
    offset += bytes;
    return decoder.apply(record.rewind());
  }
}
