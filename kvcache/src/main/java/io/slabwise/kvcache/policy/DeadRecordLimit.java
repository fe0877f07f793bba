package io.slabwise.kvcache.policy;

/**
 * Says when to clean although slabs are free. A start reads the summary and the tombstone of every
 * dead record, so on a roomy drive it would otherwise cost all that was ever written.
 *
 * @param leastRecords this many dead records cost a start too little to be worth any copying
 */
public record DeadRecordLimit(long leastRecords) {
  public static final DeadRecordLimit USUAL = new DeadRecordLimit(1_000_000);
  public static final DeadRecordLimit NONE = new DeadRecordLimit(Long.MAX_VALUE);

  private static final double DEAD_PER_LIVE = 1.5;

  /**
   * Beyond the limit the average slab is emptier than this, so copying costs less than it frees.
   */
  private static final double MAX_LIVE_SHARE = 1 / (1 + DEAD_PER_LIVE);

  public boolean isExceeded(long liveRecords, long deadRecords) {
    return deadRecords > leastRecords && deadRecords > DEAD_PER_LIVE * (double) liveRecords;
  }

  public boolean isWorthCopying(SlabView slab) {
    return slab.liveShare() <= MAX_LIVE_SHARE;
  }
}
