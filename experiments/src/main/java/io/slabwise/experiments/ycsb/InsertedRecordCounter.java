package io.slabwise.experiments.ycsb;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.BitSet;

/** Numbers new records, and counts those that are stored. Inserts may end in any order. */
final class InsertedRecordCounter {
  @GuardedBy("this")
  private final BitSet acknowledged = new BitSet();

  @GuardedBy("this")
  private int given;

  private volatile int stored;

  /** Every record below this number is stored. */
  int stored() {
    return stored;
  }

  /** The number for a new record, or -1 if there are as many as the limit. */
  synchronized int take(int limit) {
    return given < limit ? given++ : -1;
  }

  synchronized void acknowledge(int record) {
    acknowledged.set(record);
    stored = acknowledged.nextClearBit(stored);
  }
}
