package io.slabwise.experiments.ycsb;

import io.slabwise.experiments.ycsb.YcsbOperation.YcsbOperationKind;

/** The mixes, in the order of how many records they add, which depends on a database's speed. */
public enum YcsbWorkload {
  A(YcsbOperationKind.READ, 0.5, YcsbOperationKind.UPDATE),
  B(YcsbOperationKind.READ, 0.95, YcsbOperationKind.UPDATE),
  C(YcsbOperationKind.READ, 1, YcsbOperationKind.READ),
  F(YcsbOperationKind.READ, 0.5, YcsbOperationKind.READ_MODIFY_WRITE),
  E(YcsbOperationKind.SCAN, 0.95, YcsbOperationKind.INSERT),
  /** Its Zipfian reads favour the newest records. */
  D(YcsbOperationKind.READ, 0.95, YcsbOperationKind.INSERT);

  private final YcsbOperationKind first;
  private final double firstShare;
  private final YcsbOperationKind second;

  YcsbWorkload(YcsbOperationKind first, double firstShare, YcsbOperationKind second) {
    this.first = first;
    this.firstShare = firstShare;
    this.second = second;
  }

  /** The kind of operation for a number that is uniform from 0 to 1. */
  YcsbOperationKind kindAt(double draw) {
    return draw < firstShare ? first : second;
  }
}
