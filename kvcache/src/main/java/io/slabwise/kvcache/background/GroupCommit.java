package io.slabwise.kvcache.background;

import io.slabwise.kvcache.items.DirtyRecords;
import io.slabwise.kvcache.journal.Journals;

/**
 * Answers many changes with one trip to flash. An epoch freezes all that is dirty, and ends when
 * those records and every earlier tombstone are safe. That takes two syncs, but epochs overlap: one
 * sync covers the frames of an epoch and the journal entries of the one before.
 */
public final class GroupCommit {
  private final DirtyRecords dirty;
  private final DirtyRecordWriter writer;
  private final FrameCommitter committer;
  private final Journals journals;
  private final Mailbox mailbox;
  private final boolean syncs;
  private long epoch;
  private long ticket;
  private boolean writing;
  private int syncing;

  /** Without {@code syncs}, an epoch ends once its writes would survive a kill. */
  public GroupCommit(
      DirtyRecords dirty,
      DirtyRecordWriter writer,
      FrameCommitter committer,
      Journals journals,
      Mailbox mailbox,
      boolean syncs) {
    this.dirty = dirty;
    this.writer = writer;
    this.committer = committer;
    this.journals = journals;
    this.mailbox = mailbox;
    this.syncs = syncs;
  }

  /** Asks for an epoch that covers all that is dirty now. */
  void request() {
    mailbox.wantCommit(epoch + 1);
  }

  void step() {
    endIfWritten();
    if (!writing && syncing < 2 && mailbox.wantedEpoch() > epoch) {
      epoch++;
      writing = true;
      ticket = Long.MAX_VALUE;
      dirty.freeze();
      writer.hurry();
      endIfWritten();
    }
  }

  void endIfWritten() {
    if (!writing || dirty.hasFrozen()) {
      return;
    }
    ticket = Math.min(ticket, committer.ticket());
    if (!committer.isSettled(ticket)) {
      return;
    }
    writing = false;
    long written = epoch;
    if (syncs) {
      syncing++;
      journals.flush(
          ok -> {
            syncing--;
            mailbox.endEpoch(written, ok);
          });
    } else {
      mailbox.endEpoch(written, true);
    }
  }
}
