package io.slabwise.kvcache.session;

import io.slabwise.kvcache.format.Records;
import io.slabwise.kvcache.gc.Gatherer;
import io.slabwise.kvcache.gc.Gatherer.Stray;
import java.util.Arrays;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Copies the stray records of one scan as they are read, and offers them in the order of keys. */
final class Haul {
  /** Fewer would often be strays again in the next scan, and so be moved again and again. */
  private static final int MIN_STRAYS = 8;

  private final Parts parts;
  private final @Nullable Stray[] strays;
  private long readsLeft;

  private Haul(Parts parts, int positions, long reads) {
    this.parts = parts;
    strays = new Stray[positions];
    readsLeft = reads;
  }

  /** Null unless the route's strays are worth gathering now. */
  static @Nullable Haul of(Parts parts, Route route) {
    if (!parts.gatherer().wantsMore()) {
      return null;
    }
    long count = IntStream.range(0, route.stops()).filter(route::isStray).count();
    return count < MIN_STRAYS ? null : new Haul(parts, route.stops(), count);
  }

  /** The caller holds the lock that keeps the item at this home. */
  void add(int position, long hash, long home, RecordItem item) {
    int bytes = Records.bytes(item.buffer(), item.start());
    if (bytes <= Gatherer.MAX_RECORD_BYTES) {
      byte[] record = new byte[bytes];
      item.buffer().get(item.start(), record);
      strays[position] = new Stray(hash, home, parts.slabOf(home).seed(), record);
    }
  }

  void readEnded() {
    if (--readsLeft == 0) {
      parts.gatherer().offer(Arrays.stream(strays).filter(Objects::nonNull).toList());
      parts.signals().kick();
    }
  }
}
