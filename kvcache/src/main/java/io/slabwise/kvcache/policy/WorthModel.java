package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.format.SizeClass;
import java.util.Arrays;

/**
 * Learns what an item is worth: the hits that a byte of it will earn for each tick that it is held,
 * after LHD (Beckmann et al., NSDI '18). A filling is as many bytes written as the flash holds, and
 * a tick is a sixteenth of that.
 *
 * <p>The margin is the worth of what cleaning has lately had to give up. An item is copied if it is
 * worth more than a threshold above that, since a copy costs a write. Much copying raises the
 * margin, and so limits itself.
 *
 * <p>A tick with next to no hits, not even on ghosts, is a scan or a bulk load. It says nothing
 * against the items that were hit before it, so while it lasts they are worth more than new ones.
 *
 * <p>The background thread changes it, and any thread may ask for worths and ranks.
 */
public final class WorthModel {
  public static final int TICKS_PER_FILLING = 16;

  /** The threshold is this many margins. More means fewer writes, and a few more misses. */
  static final double COPY_FACTOR = 1.6;

  private static final double FIRST_MARGIN = 0.006;

  /** The margin follows the victims of about a quarter of a filling. */
  private static final double MARGIN_GAIN = 4;

  private static final double MAX_STEP = 0.125;

  /** Were less of the bytes below the threshold, cleaning would copy much and gain nothing. */
  private static final double LEAST_EVICTABLE_SHARE = 0.02;

  /** Old counts fade by half in about eleven fillings. */
  private static final double DECAY = 0.996;

  /** What a hit's bytes weigh beside the hit itself, for an item of the mean size. */
  private static final double BYTE_WEIGHT = 0.5;

  /** Where nothing has been seen, a state counts one hit in this many times its age. */
  private static final double GUESSED_AGES_PER_HIT = 20;

  private static final double LEAST_NEW_ITEMS_PER_HIT_IN_SCAN = 100;
  private static final double WORTH_LEFT_PER_AGE_IN_SCAN = 0.85;

  /** In thresholds: the worth at which each rank above the first begins. */
  private static final double[] RANK_EDGES = {0.85, 1.445, 2.46};

  private final UseStates states;
  private final UseCounts counts;
  private final WorthHistogram sampled = new WorthHistogram();
  private volatile double[] hitsPerTick;
  private volatile double meanBytes = 1;
  private volatile double threshold = COPY_FACTOR * FIRST_MARGIN;
  private double margin = FIRST_MARGIN;
  private double leastMargin;
  private int tick = 1;

  public WorthModel(UseStates states) {
    this.states = states;
    counts = new UseCounts(states);
    hitsPerTick = estimate();
  }

  public UseStates states() {
    return states;
  }

  /** The number of the tick under way. */
  public int tick() {
    return tick;
  }

  public double threshold() {
    return threshold;
  }

  public double worth(int state, int sizeClass) {
    return hitsPerTick[state] * (meanBytes / SizeClass.bytes(sizeClass) + BYTE_WEIGHT);
  }

  /** Ends a tick in which this was seen, and empties the counts. */
  public void learn(UseCounts seen) {
    boolean isScan = isScan(seen);
    seen.moveTo(counts);
    double[] estimates = estimate();
    if (isScan) {
      favourHitItems(estimates);
    }
    hitsPerTick = estimates;
    meanBytes = counts.meanNewBytes();
    counts.scale(DECAY);
    leastMargin = sampled.takeWorthAbove(LEAST_EVICTABLE_SHARE) / COPY_FACTOR;
    threshold = COPY_FACTOR * Math.max(leastMargin, margin);
    tick++;
  }

  /** Notes that the sweep has seen this many bytes of a worth. */
  public void noteSample(double worth, double bytes) {
    sampled.add(worth, bytes);
  }

  double hitsPerTick(int state) {
    return hitsPerTick[state];
  }

  /** Items share slabs by what they will be worth once their first burst of hits is over. */
  int rank(int state, int sizeClass) {
    double thresholds = worth(states.settled(state), sizeClass) / threshold();
    int rank = 0;
    while (rank < RANK_EDGES.length && thresholds > RANK_EDGES[rank]) {
      rank++;
    }
    return rank;
  }

  /** Notes the worth of a byte of a victim, which is this share of the flash. */
  void noteVictim(double worth, double flashShare) {
    if (worth == 0) {
      // It says nothing of where the margin lies once there are hits again.
      return;
    }
    margin = Math.max(leastMargin, margin);
    margin += Math.min(MAX_STEP, MARGIN_GAIN * flashShare) * (worth - margin);
    threshold = COPY_FACTOR * Math.max(leastMargin, margin);
  }

  /**
   * For a scan. The threshold goes above the items that were never hit, and all others above that.
   * Among the former the oldest go first, which the counts alone would not bring about.
   */
  private void favourHitItems(double[] estimates) {
    int firstHitState = states.of(1, 0);
    double bestUnhit = Arrays.stream(estimates, 0, firstHitState).max().orElseThrow();
    margin = Math.min(margin, bestUnhit);
    for (int state = firstHitState; state < estimates.length; state++) {
      estimates[state] = Math.max(COPY_FACTOR * bestUnhit, estimates[state]);
    }
    // With nothing to tell them apart, slabs of no worth go in the order of their filling.
    double most = isScan(counts) ? 0 : bestUnhit;
    for (int state = 0; state < firstHitState; state++) {
      estimates[state] = most;
      most *= WORTH_LEFT_PER_AGE_IN_SCAN;
    }
  }

  private static boolean isScan(UseCounts seen) {
    return seen.allHits() * LEAST_NEW_ITEMS_PER_HIT_IN_SCAN < seen.newItems();
  }

  private double[] estimate() {
    double[] estimates = new double[states.count()];
    double[] rates = new double[states.ages()];
    for (int useClass = 0; useClass < states.ages(); useClass++) {
      double ticks = 0;
      for (int age = 0; age < rates.length; age++) {
        int state = states.of(useClass, age);
        ticks += states.span(age);
        double guess = GUESSED_AGES_PER_HIT * ticks / (useClass + 1);
        rates[age] = (counts.hits(state) + 1) / (counts.exposure(state) + guess);
      }
      for (int age = 0; age < rates.length; age++) {
        estimates[states.of(useClass, age)] = bestYield(rates, age);
      }
    }
    return estimates;
  }

  /** The hits for each tick held, from the middle of an age to the best age at which to give up. */
  private double bestYield(double[] rates, int firstAge) {
    double unhit = 1;
    double hits = 0;
    double ticks = 0;
    double best = 0;
    for (int age = firstAge; age < rates.length; age++) {
      double span = states.span(age) * (age == firstAge ? 0.5 : 1);
      double hit = unhit * -Math.expm1(-rates[age] * span);
      hits += hit;
      ticks += hit / rates[age];
      unhit -= hit;
      best = Math.max(best, hits / ticks);
    }
    return best;
  }
}
