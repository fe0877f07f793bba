package io.slabwise.experiments.ycsb;

import java.nio.file.Path;
import java.util.List;

/** A store under test. */
public interface YcsbDatabase extends AutoCloseable {
  /**
   * The settings that all databases under test share.
   *
   * @param syncs whether a write must survive a power cut before it is answered
   * @param depth how many operations are under way at once
   */
  record DatabaseSettings(Path folder, long memoryBytes, boolean syncs, int depth) {}

  /** A {@code ServiceLoader} service. Each one on the class path is measured beside slabwise. */
  @FunctionalInterface
  interface DatabaseOpener {
    YcsbDatabase open(DatabaseSettings terms);
  }

  String name();

  /** The numbers of threads that it can run with. Each workload is measured with the best. */
  List<Integer> threadCounts();

  /** Runs operations until the load has no more, and returns once all have ended. */
  void play(YcsbPhase load, int threads);

  /** Does any tidying up after the records are loaded. It is not timed. */
  default void settle() {}

  /** Device reads so far, or 0 if it does not count them. */
  default long flashReads() {
    return 0;
  }

  @Override
  void close();
}
