package io.slabwise.kvcache.history;

import static io.slabwise.kvcache.history.Event.ABSENT;
import static io.slabwise.kvcache.history.Event.delete;
import static io.slabwise.kvcache.history.Event.flush;
import static io.slabwise.kvcache.history.Event.get;
import static io.slabwise.kvcache.history.Event.put;
import static io.slabwise.kvcache.history.Event.swap;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Mode;
import java.util.List;
import org.junit.jupiter.api.Test;

class LinearizabilityTest {
  @Test
  void acceptsEitherOrderOfOverlappingCalls() {
    assertThat(holds(put(1, 4, 7), put(2, 3, 8), get(5, 6, 7))).isTrue();
    assertThat(holds(put(1, 4, 7), put(2, 3, 8), get(5, 6, 8))).isTrue();
    assertThat(holds(put(1, 9, 7), get(2, 3, ABSENT), get(4, 5, 7))).isTrue();
  }

  @Test
  void rejectsAStaleRead() {
    assertThat(holds(put(1, 2, 7), put(3, 4, 8), get(5, 6, 7))).isFalse();
  }

  @Test
  void rejectsReadsThatGoBack() {
    assertThat(holds(put(1, 9, 7), get(2, 3, 7), get(4, 5, ABSENT))).isFalse();
  }

  @Test
  void rejectsADeletedValueThatReturns() {
    assertThat(holds(put(1, 2, 7), delete(3, 4, true), get(5, 6, 7))).isFalse();
  }

  @Test
  void rejectsTwoWinnersOfOneSwap() {
    assertThat(holds(put(1, 2, 7), swap(3, 6, 7, 8, true), swap(4, 5, 7, 9, false))).isTrue();
    assertThat(holds(put(1, 2, 7), swap(3, 6, 7, 8, true), swap(4, 5, 7, 9, true))).isFalse();
  }

  @Test
  void onlyACacheMayMissAnItem() {
    for (Event miss :
        List.of(
            get(3, 4, ABSENT),
            delete(3, 4, false),
            swap(3, 4, 7, 8, false),
            swap(3, 4, ABSENT, 8, true))) {
      assertThat(holdsInACache(put(1, 2, 7), miss)).as("%s", miss).isTrue();
      assertThat(holds(put(1, 2, 7), miss)).as("%s", miss).isFalse();
      assertThat(holdsInACache(put(1, 2, 7), miss, get(5, 6, 7))).as("%s, undone", miss).isFalse();
    }
  }

  @Test
  void aMissMayComeBeforeOrAfterTheCallsThatItOverlaps() {
    assertThat(holdsInACache(put(1, 2, 7), get(3, 6, ABSENT), get(4, 5, 7))).isTrue();
    assertThat(holdsInACache(put(1, 4, 7), get(2, 3, ABSENT), get(5, 6, 7))).isTrue();
    assertThat(holdsInACache(put(1, 9, 7), get(2, 3, 7), get(4, 5, ABSENT))).isTrue();
    assertThat(holdsInACache(put(1, 9, 7), get(2, 3, 7), get(4, 5, ABSENT), get(6, 7, 7)))
        .isFalse();
  }

  @Test
  void anEvictionUncoversNoOlderValue() {
    assertThat(holdsInACache(put(1, 2, 7), put(3, 4, 8), get(5, 6, 7))).isFalse();
  }

  @Test
  void aCacheMayNotFindWhatIsGone() {
    assertThat(holdsInACache(put(1, 2, 7), get(3, 4, ABSENT), delete(5, 6, true))).isFalse();
    assertThat(holdsInACache(put(1, 2, 7), flush(3, 4), get(5, 6, 7))).isFalse();
    assertThat(holdsInACache(put(1, 2, 7), swap(3, 6, 7, 8, true), swap(4, 5, 7, 9, true)))
        .isFalse();
  }

  private static boolean holds(Event... history) {
    return Linearizability.holds(Mode.STORE, List.of(history));
  }

  private static boolean holdsInACache(Event... history) {
    return Linearizability.holds(Mode.CACHE, List.of(history));
  }
}
