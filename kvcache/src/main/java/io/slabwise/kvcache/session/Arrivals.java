package io.slabwise.kvcache.session;

import io.slabwise.libssd.IoLoop;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/**
 * Holds the reads that end in one poll of the loop, and hands them on together. What a device has
 * just written is not in the processor's cache, so as in {@link Prefetch} it is loaded for several
 * at once.
 */
final class Arrivals {
  private static final int AT_ONCE = 16;
  private static final int CACHE_LINE_BYTES = 64;
  private static final int TOUCHED_BYTES = 1536;

  private final IoLoop loop;
  private final ByteBuffer buffer;
  private final Consumer<Read> receiver;
  private final List<Read> reads = new ArrayList<>();
  private final Runnable handOn = this::handOn;

  @SuppressWarnings("unused") // Without it the compiler would drop the loads.
  private long loaded;

  Arrivals(IoLoop loop, ByteBuffer buffer, Consumer<Read> receiver) {
    this.loop = loop;
    this.buffer = buffer;
    this.receiver = receiver;
  }

  void add(Read read) {
    if (reads.isEmpty()) {
      loop.execute(handOn);
    }
    reads.add(read);
  }

  void clear() {
    reads.clear();
  }

  private void handOn() {
    for (int i = 0; i < reads.size(); i++) {
      if (i % AT_ONCE == 0) {
        load(i, Math.min(i + AT_ONCE, reads.size()));
      }
      receiver.accept(reads.get(i));
    }
    reads.clear();
  }

  private void load(int from, int to) {
    long sum = 0;
    for (int i = from; i < to; i++) {
      Fetch fetch = reads.get(i).fetches.get(0);
      sum += fetch.touchSlot() + buffer.get(fetch.recordStart());
    }
    for (int i = from; i < to; i++) {
      Fetch fetch = reads.get(i).fetches.get(0);
      int end = fetch.bufferStart + Math.min(fetch.readBytes, TOUCHED_BYTES);
      for (int at = fetch.recordStart() + CACHE_LINE_BYTES; at < end; at += CACHE_LINE_BYTES) {
        sum += buffer.get(at);
      }
    }
    loaded = sum;
  }
}
