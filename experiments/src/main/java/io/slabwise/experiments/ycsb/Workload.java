package io.slabwise.experiments.ycsb;

import io.slabwise.experiments.ycsb.Operation.Kind;

/** The mixes, in the order of how many records they add, which depends on a database's speed. */
public enum Workload {
  A(Kind.READ, 0.5, Kind.UPDATE),
  B(Kind.READ, 0.95, Kind.UPDATE),
  C(Kind.READ, 1, Kind.READ),
  F(Kind.READ, 0.5, Kind.READ_MODIFY_WRITE),
  E(Kind.SCAN, 0.95, Kind.INSERT),
  /** Its Zipfian reads favour the newest records. */
  D(Kind.READ, 0.95, Kind.INSERT);

  private final Kind first;
  private final double firstShare;
  private final Kind second;

  Workload(Kind first, double firstShare, Kind second) {
    this.first = first;
    this.firstShare = firstShare;
    this.second = second;
  }

  /** The kind of operation for a number that is uniform from 0 to 1. */
  Kind kindAt(double draw) {
    return draw < firstShare ? first : second;
  }
}
