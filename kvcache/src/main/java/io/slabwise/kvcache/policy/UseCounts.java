package io.slabwise.kvcache.policy;

import java.util.Arrays;

/** What was seen in one tick, to be learned from. */
public final class UseCounts {
  private final double[] hits;
  private final double[] exposure;
  private double newItems;
  private double newBytes;

  public UseCounts(UseStates states) {
    hits = new double[states.count()];
    exposure = new double[states.count()];
  }

  /** Counts keys that have spent a tick in a state. */
  public void addExposure(int state, double keys) {
    exposure[state] += keys;
  }

  void addHit(int state) {
    hits[state]++;
  }

  void addNew(int bytes) {
    newItems++;
    newBytes += bytes;
  }

  double hits(int state) {
    return hits[state];
  }

  double allHits() {
    return Arrays.stream(hits).sum();
  }

  double newItems() {
    return newItems;
  }

  double exposure(int state) {
    return exposure[state];
  }

  /** The mean size of the items that were new to the index. */
  double meanNewBytes() {
    return newItems == 0 ? 1 : newBytes / newItems;
  }

  /** Adds its counts to others, and begins again. */
  void moveTo(UseCounts total) {
    Arrays.setAll(total.hits, state -> total.hits[state] + hits[state]);
    Arrays.setAll(total.exposure, state -> total.exposure[state] + exposure[state]);
    total.newItems += newItems;
    total.newBytes += newBytes;
    scale(0);
  }

  void scale(double factor) {
    Arrays.setAll(hits, state -> factor * hits[state]);
    Arrays.setAll(exposure, state -> factor * exposure[state]);
    newItems *= factor;
    newBytes *= factor;
  }
}
