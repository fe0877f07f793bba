package io.slabwise.libssd.openchannel;

import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoStatus;
import java.util.List;
import java.util.function.BiConsumer;

/** Chains commands, so that each starts when the last has succeeded. */
final class CompletionChain {
  private CompletionChain() {}

  /** A completion that goes on after a success, and passes a failure to {@code failed}. */
  static Completion then(Runnable next, Completion failed) {
    return status -> {
      if (status == IoStatus.OK) {
        next.run();
      } else {
        failed.complete(status);
      }
    };
  }

  /** Takes a step for each item in turn, and stops at the first failure. */
  static <T> void forEach(List<T> items, BiConsumer<T, Completion> step, Completion done) {
    if (items.isEmpty()) {
      done.complete(IoStatus.OK);
    } else {
      List<T> rest = items.subList(1, items.size());
      step.accept(items.get(0), then(() -> forEach(rest, step, done), done));
    }
  }
}
