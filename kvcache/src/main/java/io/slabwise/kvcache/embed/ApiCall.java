package io.slabwise.kvcache.embed;

import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Session;
import java.util.function.Consumer;

/** One call of the public API, which any session can run. */
public interface ApiCall<T> {
  /** The bytes of keys and values that it holds on to while it is under way. */
  long heldBytes();

  /** How many keys it works on at a time. */
  int keys();

  /** Tells the session what {@link #start} is about to ask, if it can say. */
  default void expect(Session session) {}

  /** {@code done} runs once, on the session's thread, perhaps inside this call. */
  void start(Session session, Consumer<Outcome> done);

  /** What the caller gets, returned or thrown. */
  T result(Outcome outcome);
}
