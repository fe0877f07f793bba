package io.slabwise.kvcache.history;

import io.slabwise.kvcache.Mode;
import java.util.ArrayDeque;
import java.util.BitSet;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;

/**
 * Searches for an order of one key's calls that explains their answers, and in which a call that
 * ended before another started comes first. No state of the search is looked at twice.
 *
 * <p>A cache may evict the item just before any call. So a miss is always allowed, but the value
 * that it showed to be gone stays gone.
 */
final class Linearizability {
  private static final int CALLS_SHOWN_EACH_WAY = 15;

  private record State(BitSet placed, long value) {}

  private Linearizability() {}

  static boolean holds(Mode mode, Collection<Event> history) {
    return unexplained(mode, history).isEmpty();
  }

  /** The calls around the first that no order gets past; none if an order explains them all. */
  static List<Event> unexplained(Mode mode, Collection<Event> history) {
    List<Event> events = history.stream().sorted(Comparator.comparingLong(Event::start)).toList();
    var seen = new HashSet<State>();
    var toTry = new ArrayDeque<>(List.of(new State(new BitSet(), Event.ABSENT)));
    int furthest = 0;
    while (!toTry.isEmpty()) {
      State state = toTry.pop();
      int first = state.placed.nextClearBit(0);
      if (first == events.size()) {
        return List.of();
      }
      furthest = Math.max(furthest, first);
      long earliestEnd = Long.MAX_VALUE;
      for (int i = first;
          i < events.size() && events.get(i).start() < earliestEnd;
          i = state.placed.nextClearBit(i + 1)) {
        Event event = events.get(i);
        earliestEnd = Math.min(earliestEnd, event.end());
        // An eviction that this call does not need can as well wait for the next.
        long held =
            mode == Mode.CACHE && !event.fits().test(state.value) ? Event.ABSENT : state.value;
        if (event.fits().test(held)) {
          var next = new State((BitSet) state.placed.clone(), event.effect().applyAsLong(held));
          next.placed.set(i);
          if (seen.add(next)) {
            toTry.push(next);
          }
        }
      }
    }
    return events.subList(
        Math.max(0, furthest - CALLS_SHOWN_EACH_WAY),
        Math.min(events.size(), furthest + CALLS_SHOWN_EACH_WAY));
  }
}
