package io.slabwise.kvcache.write;

import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.shard.Shards;
import io.slabwise.kvcache.shard.Signals;

/**
 * Answers many changes with one trip to flash. An epoch freezes all that is dirty, and ends when
 * those records and every earlier tombstone are safe. That takes two syncs, but epochs overlap: one
 * sync covers the frames of an epoch and the journal entries of the one before.
 */
public final class GroupCommit {
  private final Shards shards;
  private final Flusher flusher;
  private final FrameCommit frames;
  private final Journals journals;
  private final Signals signals;
  private final boolean syncs;
  private long epoch;
  private long ticket;
  private boolean writing;
  private int syncing;

  /** Without {@code syncs}, an epoch ends as soon as it would outlast the process. */
  public GroupCommit(
      Shards shards,
      Flusher flusher,
      FrameCommit frames,
      Journals journals,
      Signals signals,
      boolean syncs) {
    this.shards = shards;
    this.flusher = flusher;
    this.frames = frames;
    this.journals = journals;
    this.signals = signals;
    this.syncs = syncs;
  }

  public void step() {
    endIfWritten();
    if (!writing && syncing < 2 && signals.wantedEpoch() > epoch) {
      epoch++;
      writing = true;
      ticket = Long.MAX_VALUE;
      shards.forEachLocked(shard -> shard.backlog().freeze());
      flusher.hurry();
      endIfWritten();
    }
  }

  private void endIfWritten() {
    if (!writing || shards.anyLocked(shard -> shard.backlog().hasFrozen())) {
      return;
    }
    ticket = Math.min(ticket, frames.ticket());
    if (!frames.isSettled(ticket)) {
      return;
    }
    writing = false;
    long written = epoch;
    if (syncs) {
      syncing++;
      journals.flush(
          ok -> {
            syncing--;
            signals.endEpoch(written, ok);
          });
    } else {
      signals.endEpoch(written, true);
    }
  }
}
