package io.slabwise.kvcache.policy;

/**
 * What one shard remembers of how its keys are used. Each item has a state of a few bits in its
 * index entry, and this says how that changes and what it means. Sizes are size classes. Called
 * under the shard's lock.
 */
public interface UseHistory extends AutoCloseable {
  int NO_GHOST = -1;

  int stateBits();

  /**
   * The state of a key that has left lately, or {@link #NO_GHOST}. It is then forgotten.
   *
   * @param items how many the index holds
   */
  int takeGhost(long hash, long items);

  /** The state of a key that is new to the index, given what {@link #takeGhost} knew of it. */
  int stateOfNew(int ghost, int sizeClass);

  /** The state of an item that a start finds in a slab. */
  int stateOfRestored(boolean onProbation);

  int afterHit(int state);

  /** For an item that cleaning has copied because of its hits. */
  int afterCopy(int state, boolean fromProbation);

  /** Notes a key that leaves the index, so that it is known should it come back. */
  void noteRemoved(long hash, int state, boolean isEvicted);

  boolean wasHit(int state);

  /** How many hits the item counts as having, for {@link Cleaning.Keep}. */
  int hits(int state, int sizeClass);

  /**
   * The rank for {@link StreamLayout#streamOf}, of a record that is about to be written.
   *
   * @param isProven whether its key has come back, or its last record has got past probation
   */
  int rank(int state, int sizeClass, boolean isProven);

  /** From 0 to 127. A full index evicts the lowest, whatever their size. */
  int standing(int state);

  @Override
  void close();
}
