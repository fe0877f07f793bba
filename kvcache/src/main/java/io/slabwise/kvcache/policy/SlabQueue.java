package io.slabwise.kvcache.policy;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/**
 * The full slabs by a score, lowest first; among equals, the one filled first. A slab whose score
 * is infinite is left out. Each channel has a binary heap, so a choice can be held to some
 * channels.
 */
public final class SlabQueue implements FullSlabListener {
  private final ToDoubleFunction<SlabView> score;
  private final List<List<NumberedSlab>> heaps = new ArrayList<>();

  // By a slab's id: its score when it was last heard of, and its place in its heap plus 1, or 0.
  private double[] scores = {};
  private int[] places = {};

  public SlabQueue(ToDoubleFunction<SlabView> score) {
    this.score = score;
  }

  public @Nullable SlabView first(List<Integer> channels) {
    NumberedSlab first = null;
    for (int channel : channels) {
      List<NumberedSlab> heap = heapOf(channel);
      if (!heap.isEmpty() && (first == null || precedes(heap.get(0), first))) {
        first = heap.get(0);
      }
    }
    return first;
  }

  public int size(List<Integer> channels) {
    return channels.stream().mapToInt(channel -> heapOf(channel).size()).sum();
  }

  @Override
  public void filled(NumberedSlab slab) {
    if (slab.id() >= places.length) {
      places = Arrays.copyOf(places, slab.id() + slab.id() / 8 + 1);
      scores = Arrays.copyOf(scores, places.length);
    }
    changed(slab);
  }

  @Override
  public void changed(NumberedSlab slab) {
    double now = score.applyAsDouble(slab);
    List<NumberedSlab> heap = heapOf(slab.channelId());
    if (now == Double.POSITIVE_INFINITY) {
      left(slab);
    } else if (places[slab.id()] == 0 || now != scores[slab.id()]) {
      if (places[slab.id()] == 0) {
        heap.add(slab);
        places[slab.id()] = heap.size();
      }
      scores[slab.id()] = now;
      settle(heap, slab, places[slab.id()] - 1);
    }
  }

  @Override
  public void left(NumberedSlab slab) {
    int at = places[slab.id()] - 1;
    if (at >= 0) {
      places[slab.id()] = 0;
      List<NumberedSlab> heap = heapOf(slab.channelId());
      NumberedSlab last = heap.remove(heap.size() - 1);
      if (at < heap.size()) {
        settle(heap, last, at);
      }
    }
  }

  /** Puts a slab in the heap, starting at a place that holds no other and moving up or down. */
  private void settle(List<NumberedSlab> heap, NumberedSlab slab, int from) {
    int at = from;
    for (; at > 0 && precedes(slab, heap.get((at - 1) / 2)); at = (at - 1) / 2) {
      put(heap, heap.get((at - 1) / 2), at);
    }
    for (int child = 2 * at + 1; child < heap.size(); child = 2 * at + 1) {
      if (child + 1 < heap.size() && precedes(heap.get(child + 1), heap.get(child))) {
        child++;
      }
      if (!precedes(heap.get(child), slab)) {
        break;
      }
      put(heap, heap.get(child), at);
      at = child;
    }
    put(heap, slab, at);
  }

  private void put(List<NumberedSlab> heap, NumberedSlab slab, int at) {
    heap.set(at, slab);
    places[slab.id()] = at + 1;
  }

  private boolean precedes(NumberedSlab one, NumberedSlab other) {
    double difference = scores[one.id()] - scores[other.id()];
    return difference != 0 ? difference < 0 : one.filledOrder() < other.filledOrder();
  }

  private List<NumberedSlab> heapOf(int channel) {
    while (heaps.size() <= channel) {
      heaps.add(new ArrayList<>());
    }
    return heaps.get(channel);
  }
}
