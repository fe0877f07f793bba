package io.slabwise.experiments.ycsb;

import java.util.BitSet;

/** The numbers of a database's records. Inserts may end in any order. */
final class InsertedRecordCounter {
  private final BitSet acknowledged = new BitSet();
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
