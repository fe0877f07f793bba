package io.slabwise.kvcache.background;

import io.slabwise.kvcache.journal.Journals;
import org.jspecify.annotations.Nullable;

/** The tasks of the background thread, in the order in which they run. */
public final class BackgroundTasks {
  private final WriteLanes lanes;
  private final FlushAllScheduler flushAll;
  private final GroupCommit commits;
  private final Cleaner cleaner;
  private final @Nullable ExpirySweeper sweeper;
  private final DirtyRecordWriter writer;
  private final @Nullable StrayRecordMover strays;
  private final Journals journals;
  private final @Nullable StoreSpaceLimiter space;
  private final @Nullable PolicyClock ageing;

  public BackgroundTasks(
      WriteLanes lanes,
      FlushAllScheduler flushAll,
      GroupCommit commits,
      Cleaner cleaner,
      @Nullable ExpirySweeper sweeper,
      DirtyRecordWriter writer,
      @Nullable StrayRecordMover strays,
      Journals journals,
      @Nullable StoreSpaceLimiter space,
      @Nullable PolicyClock ageing) {
    this.lanes = lanes;
    this.flushAll = flushAll;
    this.commits = commits;
    this.cleaner = cleaner;
    this.sweeper = sweeper;
    this.writer = writer;
    this.strays = strays;
    this.journals = journals;
    this.space = space;
    this.ageing = ageing;
  }

  /** While {@code stopping}, nothing is begun that the dirty records do not need. */
  void step(boolean stopping) {
    journals.logDeferred(flushAll::dropEverything);
    lanes.step();
    flushAll.step();
    commits.step();
    if (sweeper != null) {
      sweeper.continueTurn();
    }
    // Cleaning gets the first pick of the lanes, and another step if writes then lack a slab.
    cleaner.step(stopping);
    writer.step();
    // Records that the budget refuses, or that have expired, end no I/O to bring another step.
    commits.endIfWritten();
    if (lanes.isStarved()) {
      cleaner.step(stopping);
    }
    if (ageing != null && !stopping) {
      ageing.step();
    }
    if (strays != null && !stopping) {
      strays.step();
    }
    boolean lacksRoom = space != null && space.lacksRoom();
    boolean sweeps = false;
    if (sweeper != null && !stopping) {
      sweeper.step(lacksRoom);
      sweeps = sweeper.isBusy();
    }
    if (!stopping || journals.isCompacting()) {
      journals.compact(flushAll::dropEverything);
    }
    if (space != null) {
      space.update(
          cleaner.isIdle() && !journals.isCompacting(), sweeps, cleaner.soughtChainSlabs());
    }
  }

  /** To be called once a second. */
  void tick() {
    cleaner.tick();
    writer.tick();
    if (sweeper != null) {
      sweeper.tick();
    }
    if (space != null) {
      space.tick();
    }
  }

  void beginDraining() {
    cleaner.beginDraining();
    writer.beginDraining();
    commits.request();
  }

  /** A drive may let no other slab be written while these are open. */
  void closeSlabs() {
    if (journals.haveRoomFor(0)) {
      lanes.closeIdleSlabs();
    }
  }

  boolean isDrained() {
    return writer.isDrained() && lanes.isSettled() && journals.areComplete();
  }
}
