package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.flash.FrameReader.Found;
import java.util.ArrayDeque;
import java.util.OptionalLong;
import java.util.Queue;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/**
 * Finds out whose a damaged record was: its frame's summary has the whole hash of its key, where
 * the index has only a tag. It runs on the background thread, and answers one question at a time.
 */
public final class Owners implements AutoCloseable {
  /** The answer is empty if the summary is lost too, or the slab no longer has this seed. */
  public record Question(Slab slab, long slabSeed, long offset, Consumer<OptionalLong> answer) {}

  private final FrameReader frames;
  private final Queue<Question> questions = new ArrayDeque<>();

  public Owners(Flash flash, int pageBytes, int maxFrameBytes) {
    frames = new FrameReader(flash, pageBytes, maxFrameBytes);
  }

  public void ask(Question question) {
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
  private boolean readOn(Question question) {
    boolean reads =
        question.slab.seed() == question.slabSeed
            && frames.hasNext()
            && frames.offset() < question.offset;
    if (reads) {
      frames.next(question.slab, frame -> examine(question, frame));
    }
    return reads;
  }

  private void examine(Question question, Found frame) {
    OptionalLong hash =
        IntStream.range(0, frame.header().records())
            .filter(record -> frame.offset() + frame.summary().offset(record) == question.offset)
            .mapToLong(frame.summary()::hash)
            .findFirst();
    if (hash.isPresent() || !readOn(question)) {
      questions.remove().answer.accept(hash);
      begin();
    }
  }
}
