package io.slabwise.kvcache;

import io.slabwise.kvcache.embed.ApiCall;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Session;
import java.util.function.Consumer;

/** A call that is one request to the engine. */
abstract class SingleKeyCall<T> extends Request implements ApiCall<T> {
  private final int valueBytes;
  private Consumer<Outcome> done = outcome -> {};

  SingleKeyCall(Key target, int valueBytes) {
    super(target.bytes);
    this.valueBytes = valueBytes;
  }

  /** Hands this request to the session. */
  void enter(Session session) {
    session.update(this);
  }

  /** The result, given that all went well. */
  abstract T answer();

  @Override
  public final long heldBytes() {
    return valueBytes;
  }

  @Override
  public final int keys() {
    return 1;
  }

  @Override
  public final void expect(Session session) {
    session.expect(this, valueBytes == 0);
  }

  @Override
  public final void start(Session session, Consumer<Outcome> whenDone) {
    done = whenDone;
    enter(session);
  }

  @Override
  public final void complete(Outcome outcome) {
    done.accept(outcome);
  }

  @Override
  public final T result(Outcome outcome) {
    SlabwiseException.throwUnlessDone(outcome);
    return answer();
  }
}
