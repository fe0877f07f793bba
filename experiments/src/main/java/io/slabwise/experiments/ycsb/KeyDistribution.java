package io.slabwise.experiments.ycsb;

/** How records are chosen. */
public enum KeyDistribution {
  UNIFORM,
  ZIPFIAN
}
