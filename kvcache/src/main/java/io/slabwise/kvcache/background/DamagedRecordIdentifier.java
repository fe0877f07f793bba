package io.slabwise.kvcache.background;

import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FrameReader;
import io.slabwise.kvcache.flash.FrameReader.SummarizedFrame;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.libssd.IoLoop;
import java.util.ArrayDeque;
import java.util.ArrayList;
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

  private final IoLoop loop;
  private final FrameReader frames;
  private final Queue<HashQuery> questions = new ArrayDeque<>();

  public DamagedRecordIdentifier(FlashDrives flash, int maxFrameBytes) {
    loop = flash.loop();
    frames = new FrameReader(flash, maxFrameBytes);
  }

  /** Drives the loop until it has the answer. For start-up only. */
  public OptionalLong awaitHash(Slab slab, long offset) {
    var answers = new ArrayList<OptionalLong>();
    ask(new HashQuery(slab, slab.seed(), offset, answers::add));
    loop.runUntil(questions::isEmpty);
    return answers.get(0);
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
    HashQuery question = questions.element();
    frames.seek(question.slab, question.offset, () -> readOn(question));
  }

  private void readOn(HashQuery question) {
    if (question.slab.seed() == question.slabSeed
        && frames.hasNext()
        && frames.offset() < question.offset) {
      frames.next(question.slab, frame -> examine(question, frame));
    } else {
      answer(OptionalLong.empty());
    }
  }

  private void examine(HashQuery question, SummarizedFrame frame) {
    OptionalLong hash =
        IntStream.range(0, frame.records())
            .filter(record -> frame.offsetOf(record) == question.offset)
            .mapToLong(frame.summary()::hash)
            .findFirst();
    if (hash.isPresent()) {
      answer(hash);
    } else {
      readOn(question);
    }
  }

  private void answer(OptionalLong hash) {
    questions.element().answer.accept(hash);
    // By way of the loop, or a long row of questions that need no read would go down the stack.
    loop.execute(
        () -> {
          questions.remove();
          if (!questions.isEmpty()) {
            begin();
          }
        });
  }
}
