package io.slabwise.kvcache.policy;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.policy.FullSlabListener.NumberedSlab;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.IntFunction;
import java.util.function.ToDoubleFunction;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SlabQueueTest {
  private static final int CHANNELS = 3;

  private record Slab(int id, long filledOrder) implements NumberedSlab {
    @Override
    public int channelId() {
      return id % CHANNELS;
    }

    @Override
    public int id() {
      throw new UnsupportedOperationException();
    }

    @Override
    public int place() {
      return id / CHANNELS;
    }

    @Override
    public double liveShare() {
      return 1;
    }

    @Override
    public long usedOrder() {
      return filledOrder;
    }

    @Override
    public boolean onProbation() {
      return false;
    }

    @Override
    public long expirySeconds() {
      return 0;
    }

    @Override
    public int erases() {
      return 0;
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 37, 1000})
  void choosesAsASearchOfAllSlabsWould(int spacing) {
    var random = new SplittableRandom(1);
    var scores = new HashMap<SlabView, Double>();
    var queue = new SlabQueue(scores::get);
    var full = new ArrayList<Slab>();
    queue.start(
        new HeapSlabs(
            CHANNELS,
            67 * spacing,
            (channel, place) ->
                full.stream()
                    .filter(slab -> slab.id == place * CHANNELS + channel)
                    .findAny()
                    .orElseThrow()));
    for (int step = 0; step < 20_000; step++) {
      int id = random.nextInt(200) * spacing;
      Slab held = full.stream().filter(slab -> slab.id == id).findAny().orElse(null);
      double score = random.nextInt(10) == 0 ? Double.POSITIVE_INFINITY : random.nextInt(20);
      if (held == null) {
        var slab = new Slab(id, step);
        full.add(slab);
        scores.put(slab, score);
        queue.filled(slab);
      } else if (random.nextInt(3) == 0) {
        full.remove(held);
        queue.left(held);
      } else {
        scores.put(held, score);
        queue.changed(held);
      }
      List<Integer> channels = random.nextBoolean() ? List.of(2, 0, 1) : List.of(id % CHANNELS);
      var allowed = full.stream().filter(slab -> channels.contains(slab.channelId())).toList();
      assertThat(queue.first(channels)).isEqualTo(FlashView.lowest(allowed, scores::get));
      assertThat(queue.size(channels))
          .isEqualTo(allowed.stream().filter(slab -> Double.isFinite(scores.get(slab))).count());
    }
  }

  @Test
  void scoresASlabOnlyWhenItHearsOfItOrANeighbourLeaves() {
    int[] scored = {0};
    ToDoubleFunction<SlabView> counting =
        slab -> {
          scored[0]++;
          return (double) slab.filledOrder();
        };
    var queue = new SlabQueue(counting);
    queue.start(
        new HeapSlabs(
            CHANNELS,
            33_334,
            (channel, place) ->
                new Slab(place * CHANNELS + channel, (long) place * CHANNELS + channel)));
    for (int id = 0; id < 100_000; id++) {
      queue.filled(new Slab(id, id));
    }
    assertThat(scored[0]).isEqualTo(100_000);
    for (int id = 0; id < 1000; id++) {
      scored[0] = 0;
      var first = (Slab) queue.first(List.of(0, 1, 2));
      assertThat(first.id).isEqualTo(id);
      queue.left(first);
      assertThat(scored[0]).isLessThan(32 + 2 * CHANNELS);
    }
  }

  @Test
  void aScoreThatFellBeforeTheQueueHeardOfItStillWins() {
    var scores = new HashMap<>(Map.of(0, 5.0, 1, 6.0, 40, 3.0));
    var queue = new SlabQueue(slab -> scores.get(((Slab) slab).place()));
    IntFunction<Slab> at = place -> new Slab(place * CHANNELS, place);
    queue.start(new HeapSlabs(1, 64, (channel, place) -> at.apply(place)));
    scores.keySet().forEach(place -> queue.filled(at.apply(place)));

    scores.put(1, 1.0);
    queue.left(at.apply(0));
    queue.changed(at.apply(1));

    assertThat(queue.first(0)).isEqualTo(at.apply(1));
  }
}
