package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.format.SizeClass;

/**
 * The history that the {@link WorthModel} learns from and judges by. A key that was evicted, has
 * expired or was deleted leaves a ghost. When it is set again that counts as a hit, so the model
 * learns demand, whatever the lifetimes. An overwrite keeps the state, and is no hit.
 */
public final class LearnedHistory implements UseHistory {
  private final WorthModel model;
  private final UseStates states;
  private final Ghosts ghosts;
  private final UseCounts counts;
  private boolean coin;

  public LearnedHistory(WorthModel model, int ghostBytes) {
    this.model = model;
    states = model.states();
    ghosts = new Ghosts(states, ghostBytes);
    counts = new UseCounts(states);
  }

  /** Hands over what it has seen in the tick that ends. */
  public void endTick(UseCounts total) {
    ghosts.endTick(total);
    counts.moveTo(total);
  }

  @Override
  public int stateBits() {
    return states.bits();
  }

  @Override
  public int takeGhost(long hash, long items) {
    return ghosts.take(hash);
  }

  @Override
  public int stateOfNew(int ghost, int sizeClass) {
    counts.addNew(SizeClass.bytes(sizeClass));
    return ghost == NO_GHOST ? 0 : afterHit(ghost);
  }

  /** A restart forgets all hits. The items in slabs for those of least worth count as older. */
  @Override
  public int stateOfRestored(boolean onProbation) {
    return states.of(0, onProbation ? states.ages() / 2 : states.ages() / 2 - 1);
  }

  @Override
  public int afterHit(int state) {
    counts.addHit(state);
    coin = !coin;
    return states.afterHit(state, coin);
  }

  @Override
  public int afterCopy(int state, boolean fromProbation) {
    return state;
  }

  @Override
  public void noteRemoved(long hash, int state, boolean isEvicted) {
    ghosts.add(hash, state);
  }

  @Override
  public boolean wasHit(int state) {
    return states.useClass(state) > 0;
  }

  /** One for an item that is worth a copy, and two for one that is worth twice that. */
  @Override
  public int hits(int state, int sizeClass) {
    return (int) Math.min(2, model.worth(state, sizeClass) / model.threshold());
  }

  @Override
  public int rank(int state, int sizeClass, boolean isProven) {
    return model.rank(state, sizeClass);
  }

  @Override
  public int standing(int state) {
    return WorthHistogram.stepOf(model.hitsPerTick(state));
  }

  @Override
  public void close() {
    ghosts.close();
  }
}
