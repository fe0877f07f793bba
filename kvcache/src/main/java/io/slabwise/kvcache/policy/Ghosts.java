package io.slabwise.kvcache.policy;

import static io.slabwise.kvcache.policy.UseHistory.NO_GHOST;

import io.slabwise.kvcache.format.Checksum;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * The states of keys that have left the cache lately, in buckets of four. A ghost bears the tick at
 * which it was made, so it ages without being visited. Not thread-safe.
 *
 * <pre>
 * bits 31-20  19-6    5-0
 * | tag       | tick  | state |     0 is no ghost
 * </pre>
 */
final class Ghosts implements AutoCloseable {
  private static final int BUCKET_BYTES = 4 * Integer.BYTES;
  private static final int STATE_BITS = 6;
  private static final int TICK_BITS = 14;
  private static final int TAG_SHIFT = STATE_BITS + TICK_BITS;

  /** A ghost is forgotten after this many ticks. */
  private static final int LIFE_TICKS = 8 * WorthModel.TICKS_PER_FILLING;

  private final UseStates states;
  private final Memory memory;
  private final ByteBuffer entries;
  private final int buckets;

  /** How many there are, by the tick at which they were made and the state that they had. */
  private final int[][] counts;

  private int tick = 1;

  Ghosts(UseStates states, int bytes) {
    this.states = states;
    memory = Memory.allocate(bytes);
    entries = memory.buffer();
    buckets = bytes / BUCKET_BYTES;
    counts = new int[LIFE_TICKS][states.count()];
  }

  /** In a full bucket, the ghost whose class less its age is lowest gives way. */
  void add(long hash, int state) {
    int least = bucket(hash);
    int leastPromise = Integer.MAX_VALUE;
    for (int at = least, end = at + BUCKET_BYTES;
        at < end && leastPromise != Integer.MIN_VALUE;
        at += Integer.BYTES) {
      int now = stateNow(entries.getInt(at));
      int promise = now == NO_GHOST ? Integer.MIN_VALUE : states.useClass(now) - states.age(now);
      if (promise < leastPromise) {
        least = at;
        leastPromise = promise;
      }
    }
    forget(least);
    int madeAt = tick & ((1 << TICK_BITS) - 1);
    entries.putInt(least, (tag(hash) << TAG_SHIFT) | (madeAt << STATE_BITS) | state);
    counts[tick % LIFE_TICKS][state]++;
  }

  /**
   * The state that a key has reached since it left, or {@link UseHistory#NO_GHOST}. It is
   * forgotten.
   */
  int take(long hash) {
    for (int at = bucket(hash), end = at + BUCKET_BYTES; at < end; at += Integer.BYTES) {
      int ghost = entries.getInt(at);
      if (ghost >>> TAG_SHIFT == tag(hash)) {
        forget(at);
        return stateNow(ghost);
      }
    }
    return NO_GHOST;
  }

  /** Counts the tick that all ghosts have spent in their states, and begins the next. */
  void endTick(UseCounts seen) {
    for (int madeAt = Math.max(1, tick - LIFE_TICKS + 1); madeAt <= tick; madeAt++) {
      for (int state = 0; state < states.count(); state++) {
        int count = counts[madeAt % LIFE_TICKS][state];
        if (count > 0) {
          seen.addExposure(states.afterTicks(state, madeAt, tick), count);
        }
      }
    }
    Arrays.fill(counts[++tick % LIFE_TICKS], 0);
  }

  @Override
  public void close() {
    memory.close();
  }

  private void forget(int at) {
    int ghost = entries.getInt(at);
    if (isAlive(ghost)) {
      counts[madeAt(ghost) % LIFE_TICKS][ghost & ((1 << STATE_BITS) - 1)]--;
    }
    entries.putInt(at, 0);
  }

  private int stateNow(int ghost) {
    return isAlive(ghost)
        ? states.afterTicks(ghost & ((1 << STATE_BITS) - 1), madeAt(ghost), tick)
        : NO_GHOST;
  }

  private boolean isAlive(int ghost) {
    return ghost != 0 && tick - madeAt(ghost) < LIFE_TICKS;
  }

  private int madeAt(int ghost) {
    return tick - ((tick - (ghost >> STATE_BITS)) & ((1 << TICK_BITS) - 1));
  }

  private int bucket(long hash) {
    return (int) (((hash & 0xFFFF_FFFFL) * buckets) >>> Integer.SIZE) * BUCKET_BYTES;
  }

  private static int tag(long hash) {
    return Math.max(1, (int) Checksum.mix(hash) >>> TAG_SHIFT);
  }
}
