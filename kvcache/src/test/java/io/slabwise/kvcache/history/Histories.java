package io.slabwise.kvcache.history;

import static io.slabwise.kvcache.history.Event.ABSENT;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Key;
import io.slabwise.kvcache.Mode;
import java.util.ArrayList;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;

/** The calls that several threads have made on each key, timed by one counter. */
final class Histories {
  private final AtomicLong clock = new AtomicLong();
  private final Map<Key, Queue<Event>> byKey = new ConcurrentHashMap<>();

  /** Gives each thread its number, and waits for them all even if one throws. */
  static void runThreads(int count, IntConsumer work) {
    CompletableFuture.allOf(
            IntStream.range(0, count)
                .mapToObj(
                    number ->
                        CompletableFuture.runAsync(
                            () -> work.accept(number), job -> new Thread(job).start()))
                .toArray(CompletableFuture[]::new))
        .join();
  }

  /** A time that no other caller gets, which makes it a fresh value too. */
  long now() {
    return clock.incrementAndGet();
  }

  void note(Key key, Event event) {
    byKey.computeIfAbsent(key, unused -> new ConcurrentLinkedQueue<>()).add(event);
  }

  void assertLinearizable(Mode mode) {
    byKey.forEach(
        (key, history) ->
            assertThat(Linearizability.unexplained(mode, history))
                .as("calls on key %s that no order explains", key)
                .isEmpty());
  }

  /**
   * Shows that the checker sees one wrong answer in a history as long and tangled as this key's.
   */
  void assertAStaleReadWouldBeSeen(Mode mode, Key key) {
    var spoilt = new ArrayList<>(byKey.get(key));
    Event firstPut =
        spoilt.stream().filter(event -> event.text().startsWith("put")).findFirst().orElseThrow();
    spoilt.add(Event.get(now(), now(), firstPut.effect().applyAsLong(ABSENT)));
    assertThat(Linearizability.holds(mode, spoilt)).isFalse();
  }
}
