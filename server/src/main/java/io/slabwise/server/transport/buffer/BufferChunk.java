package io.slabwise.server.transport.buffer;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** A fixed piece of the pool's memory, and a link in one list. Positions are within the segment. */
final class BufferChunk {
  static final int BYTES = 4096;

  final ByteBuffer segment;
  final long segmentAddress;
  private final int base;
  int start;
  int end;
  @Nullable BufferChunk next;

  BufferChunk(ByteBuffer segment, long segmentAddress, int base) {
    this.segment = segment;
    this.segmentAddress = segmentAddress;
    this.base = base;
  }

  void clear() {
    start = base;
    end = base;
    next = null;
  }

  int bytes() {
    return end - start;
  }

  int roomBytes() {
    return base + BYTES - end;
  }
}
