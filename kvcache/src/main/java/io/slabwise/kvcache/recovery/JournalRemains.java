package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.JournalBlock.BlockCopy;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.journal.JournalReader;
import io.slabwise.kvcache.journal.JournalReader.EntryVisitor;
import io.slabwise.kvcache.journal.StateFile;
import io.slabwise.kvcache.recovery.SlabWindow.PlacedLabel;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/**
 * All that can still be read of one drive's journal. Unlike a start, it goes on after a gap, and
 * finds the slabs whose first blocks are gone. Slabs that compaction has freed count too: what they
 * say was true, and may stand in for an entry that is lost.
 */
final class JournalRemains {
  /** A slab of the journal, from its first block that can be read. */
  private record JournalPiece(Slab slab, long offset, long run, JournalBlock block) {}

  /**
   * How far one reading came.
   *
   * @param start the sequence from which the journal needs no earlier words
   * @param lastGapEnd the sequence after the last missing words before the end, or 0
   * @param hasStateFile whether the state file supplied the end
   */
  record JournalExtent(long start, long lastGapEnd, long end, boolean hasStateFile) {}

  private final SlabWindow window;
  private final StateFile state;
  private final List<JournalPiece> pieces = new ArrayList<>();
  private long start;
  private long lastGapEnd;
  private long sequence;
  private int sum;
  private boolean hasStateFile;

  JournalRemains(Drive drive, SlabWindow window, StateFile state, SalvageProgress progress) {
    this.window = window;
    this.state = state;
    var found = new ArrayList<JournalPiece>();
    for (Slab slab : drive.slabs()) {
      progress.reach(slab.number(), drive.slabs().size());
      firstPieceIn(slab).ifPresent(found::add);
    }
    found.sort(
        Comparator.comparingLong(JournalPiece::run)
            .thenComparingLong(piece -> piece.block.ordinal()));
    for (JournalPiece piece : found) {
      // A later slab has written these sequences anew.
      while (!pieces.isEmpty()
          && pieces.get(pieces.size() - 1).block.first() >= piece.block.first()) {
        pieces.remove(pieces.size() - 1);
      }
      pieces.add(piece);
    }
  }

  /** The last run that wrote any of it, or 0. */
  long lastRun() {
    return pieces.isEmpty() ? 0 : pieces.get(pieces.size() - 1).run;
  }

  /** Shows every entry, in order. */
  JournalExtent visit(EntryVisitor visitor) {
    start = 0;
    lastGapEnd = 0;
    sequence = 0;
    hasStateFile = false;
    for (int i = 0; i < pieces.size(); i++) {
      long limit = i + 1 < pieces.size() ? pieces.get(i + 1).block.first() : Long.MAX_VALUE;
      visit(pieces.get(i), limit, visitor);
    }
    goOnInStateFile(visitor);
    return new JournalExtent(start, lastGapEnd > start ? lastGapEnd : 0, sequence, hasStateFile);
  }

  private Optional<JournalPiece> firstPieceIn(Slab slab) {
    for (PlacedLabel at = window.nextLabel(slab, null);
        at != null && at.label().kind() == LabelKind.JOURNAL;
        at = window.nextLabel(slab, at)) {
      int unitBytes = slab.drive().geometry().writeUnitBytes();
      long offset = at.offset() / unitBytes * unitBytes;
      ByteBuffer unit = window.read(slab, offset, unitBytes);
      BlockCopy copy = JournalBlock.find(unit, new Checksum(unit), (int) (at.offset() - offset));
      if (copy != null) {
        return Optional.of(new JournalPiece(slab, offset, at.label().run(), copy.block()));
      }
    }
    return Optional.empty();
  }

  private void visit(JournalPiece piece, long limit, EntryVisitor visitor) {
    for (long offset = piece.offset;
        offset < SlabWindow.readableBytes(piece.slab);
        offset += SlabWindow.USUAL_BYTES) {
      ByteBuffer pages = window.readFrom(piece.slab, offset);
      var checksum = new Checksum(pages);
      for (int at = 0; at < pages.limit(); at += JournalBlock.COPY_BYTES) {
        BlockCopy copy = JournalBlock.find(pages, checksum, at);
        if (copy != null
            && copy.block().nonce() == piece.block.nonce()
            && copy.block().end() <= limit) {
          take(copy, pages, visitor);
        }
      }
    }
  }

  private void take(BlockCopy copy, ByteBuffer pages, EntryVisitor visitor) {
    JournalBlock block = copy.block();
    start = Math.max(start, block.start());
    if (block.first() > sequence) {
      goOnInStateFile(visitor);
    }
    if (hasStateFile || block.first() < sequence) {
      return;
    }
    int words = block.words();
    for (int i = 0; i < words; i++) {
      sum =
          JournalEntry.sum(sum, block.first() + i, pages.getLong(copy.wordsAt() + i * Long.BYTES));
    }
    // With another sum, the words before these were a torn write, and the true ones are lost.
    lastGapEnd = block.first() > sequence || sum != block.sum() ? block.first() : lastGapEnd;
    JournalReader.visitAll(
        block.first(), words, i -> pages.getLong(copy.wordsAt() + i * Long.BYTES), visitor);
    sequence = block.end();
    sum = block.sum();
  }

  private void goOnInStateFile(EntryVisitor visitor) {
    if (!hasStateFile && sequence > 0 && state.isCurrent()) {
      state
          .wordsAfter(sequence, sum)
          .ifPresent(
              words -> {
                JournalReader.visitAll(sequence, words.length, i -> words[i], visitor);
                sequence += words.length;
                hasStateFile = true;
              });
    }
  }
}
