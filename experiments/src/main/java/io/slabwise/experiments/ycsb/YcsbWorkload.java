package io.slabwise.experiments.ycsb;

import io.slabwise.experiments.ycsb.YcsbOperation.YcsbOperationKind;

/** YCSB's workloads in running order. Those that insert come last, as a faster store adds more. */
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
