package io.slabwise.server.memcached.command;

import java.util.ArrayDeque;
import java.util.function.Supplier;

/** Keeps finished commands of one kind for reuse, so that a request allocates nothing. */
public final class FreeList<T extends PipelinedCommand> {
  private static final int MAX_KEPT = 1024;

  private final ArrayDeque<T> kept = new ArrayDeque<>();
  private final Supplier<T> factory;

  FreeList(Supplier<T> factory) {
    this.factory = factory;
  }

  public T take() {
    T command = kept.pollLast();
    if (command == null) {
      command = factory.get();
      command.freeList = this;
    }
    return command;
  }

  @SuppressWarnings("unchecked") // A command only ever returns to the list that made it.
  void give(PipelinedCommand command) {
    if (kept.size() < MAX_KEPT) {
      kept.addLast((T) command);
    }
  }
}
