package io.slabwise.kvcache.background;

import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FrameReader;
import io.slabwise.kvcache.flash.FrameReader.SummarizedFrame;
import io.slabwise.kvcache.flash.Slab;
import java.util.ArrayDeque;
import java.util.OptionalLong;
import java.util.Queue;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/**
 * Finds out which key a damaged record had, so that a store's user can repair that key by writing
 * it again. The record's frame summary has the whole hash of the key, where the index has only a
 * tag. It answers one question at a time.
 */
public final class DamagedRecordIdentifier implements AutoCloseable {
  /** The answer is empty if the summary is lost too, or the slab no longer has this seed. */
  record HashQuery(Slab slab, long slabSeed, long offset, Consumer<OptionalLong> answer) {}

  private final FrameReader frames;
  private final Queue<HashQuery> questions = new ArrayDeque<>();

  public DamagedRecordIdentifier(FlashDrives flash, int maxFrameBytes) {
    frames = new FrameReader(flash, maxFrameBytes);
  }

  void ask(HashQuery question) {
    questions.add(question);
    if (questions.size() == 1) {
      begin();
    }
  }

  @Override
  public void close() {
    frames.close();
  }

  private void begin() {
    while (!questions.isEmpty()) {
      frames.rewind(questions.element().slab);
      if (readOn(questions.element())) {
        return;
      }
      questions.remove().answer.accept(OptionalLong.empty());
    }
  }

  /** Returns false if there is nothing more to read for this question. */
  private boolean readOn(HashQuery question) {
    boolean reads =
        question.slab.seed() == question.slabSeed
            && frames.hasNext()
            && frames.offset() < question.offset;
    if (reads) {
      frames.next(question.slab, frame -> examine(question, frame));
    }
    return reads;
  }

  private void examine(HashQuery question, SummarizedFrame frame) {
    OptionalLong hash =
        IntStream.range(0, frame.records())
            .filter(record -> frame.offsetOf(record) == question.offset)
            .mapToLong(frame.summary()::hash)
            .findFirst();
    if (hash.isPresent() || !readOn(question)) {
      questions.remove().answer.accept(hash);
      begin();
    }
  }
}
