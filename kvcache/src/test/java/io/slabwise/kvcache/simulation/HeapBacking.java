package io.slabwise.kvcache.simulation;

import io.slabwise.emulator.nand.Backing;
import java.nio.ByteBuffer;

/** A small drive's bytes. Mapping fresh pages for each seed would cost more than using them. */
final class HeapBacking implements Backing {
  private final byte[] data;

  HeapBacking(int bytes) {
    data = new byte[bytes];
  }

  @Override
  public void read(long position, ByteBuffer to, int start, int bytes) {
    to.put(start, data, (int) position, bytes);
  }

  @Override
  public void write(long position, ByteBuffer from, int start, int bytes) {
    from.get(start, data, (int) position, bytes);
  }

  @Override
  public void close() {}
}
