package io.slabwise.kvcache.policy;

/**
 * The history for rules that do not learn: an item's state is its hits, up to three, and a key that
 * comes back soon after its eviction skips probation.
 */
public final class HitCounts implements UseHistory {
  private static final int STATE_BITS = 2;
  private static final int MAX_HITS = (1 << STATE_BITS) - 1;

  private final RecentKeyFilter evicted;

  public HitCounts(int evictedKeysBytes) {
    evicted = new RecentKeyFilter(evictedKeysBytes);
  }

  @Override
  public int stateBits() {
    return STATE_BITS;
  }

  @Override
  public int takeGhost(long hash, long items) {
    return evicted.take(hash, items) ? 0 : NO_GHOST;
  }

  @Override
  public int stateOfNew(int ghost, int sizeClass) {
    return 0;
  }

  @Override
  public int stateOfRestored(boolean onProbation) {
    return 0;
  }

  @Override
  public int afterHit(int state) {
    return Math.min(MAX_HITS, state + 1);
  }

  @Override
  public int afterCopy(int state, boolean fromProbation) {
    return fromProbation ? 0 : Math.max(0, state - 1);
  }

  @Override
  public void noteRemoved(long hash, int state, boolean isEvicted) {
    if (isEvicted) {
      evicted.add(hash);
    }
  }

  @Override
  public boolean wasHit(int state) {
    return state > 0;
  }

  @Override
  public int hits(int state, int sizeClass) {
    return state;
  }

  @Override
  public int rank(int state, int sizeClass, boolean isProven) {
    return isProven ? StreamLayout.LEAST_PROVEN_RANK : 0;
  }

  @Override
  public int standing(int state) {
    return state;
  }

  @Override
  public void close() {
    evicted.close();
  }
}
