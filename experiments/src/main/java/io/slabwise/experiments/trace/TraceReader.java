package io.slabwise.experiments.trace;

import org.jspecify.annotations.Nullable;

/** A stream of requests. A flaw in it is a {@code ConfigException} that gives its place. */
@FunctionalInterface
public interface TraceReader<T> {
  /** The next request, or null after the last. */
  @Nullable T next();
}
