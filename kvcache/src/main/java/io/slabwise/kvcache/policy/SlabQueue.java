package io.slabwise.kvcache.policy;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.ToDoubleFunction;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Slabs by a score, lowest first. A slab whose score is infinite is left out. Each channel has a
 * {@link TournamentTree}, so a choice can be held to some channels.
 */
public final class SlabQueue implements FullSlabListener {
  private record ChannelTree(TournamentTree tree, IntFunction<NumberedSlab> slabAt) {}

  private final ToDoubleFunction<SlabView> score;
  private final ToLongFunction<NumberedSlab> rank;
  private final List<ChannelTree> trees = new ArrayList<>();

  /** Among equals, the one filled first comes first. */
  public SlabQueue(ToDoubleFunction<SlabView> score) {
    this(score, SlabView::filledOrder);
  }

  /** Among equals, the lowest rank comes first. No two slabs of a channel may share one. */
  public SlabQueue(ToDoubleFunction<SlabView> score, ToLongFunction<NumberedSlab> rank) {
    this.score = score;
    this.rank = rank;
  }

  @Override
  public void start(SlabDirectory slabs) {
    int[] places = IntStream.range(0, slabs.channels()).map(slabs::slabsOn).toArray();
    ByteBuffer nodes = slabs.allocate(IntStream.of(places).map(TournamentTree::bytesFor).sum());
    for (int start = 0; trees.size() < places.length; ) {
      int channel = trees.size();
      int bytes = TournamentTree.bytesFor(places[channel]);
      var tree =
          new TournamentTree(
              places[channel],
              nodes.slice(start, bytes).order(ByteOrder.nativeOrder()),
              place -> score.applyAsDouble(slabs.slab(channel, place)),
              place -> rank.applyAsLong(slabs.slab(channel, place)));
      trees.add(new ChannelTree(tree, place -> slabs.slab(channel, place)));
      start += bytes;
    }
  }

  public @Nullable NumberedSlab first(int channel) {
    int place = trees.get(channel).tree.winner();
    return place == TournamentTree.NONE ? null : trees.get(channel).slabAt.apply(place);
  }

  public @Nullable SlabView first(List<Integer> channels) {
    NumberedSlab first = null;
    for (int channel : channels) {
      NumberedSlab slab = first(channel);
      if (slab != null && (first == null || precedes(slab, first))) {
        first = slab;
      }
    }
    return first;
  }

  double score(SlabView slab) {
    return score.applyAsDouble(slab);
  }

  public int size(List<Integer> channels) {
    return channels.stream().mapToInt(channel -> trees.get(channel).tree.size()).sum();
  }

  /** Adds a slab, or notes its new score. */
  public void put(NumberedSlab slab) {
    trees
        .get(slab.channelId())
        .tree
        .put(slab.place(), score.applyAsDouble(slab), rank.applyAsLong(slab));
  }

  @Override
  public void filled(NumberedSlab slab) {
    put(slab);
  }

  @Override
  public void changed(NumberedSlab slab) {
    put(slab);
  }

  @Override
  public void left(NumberedSlab slab) {
    trees.get(slab.channelId()).tree.put(slab.place(), TournamentTree.ABSENT, 0);
  }

  private boolean precedes(NumberedSlab one, NumberedSlab other) {
    return TournamentTree.precedes(
        score.applyAsDouble(one),
        rank.applyAsLong(one),
        score.applyAsDouble(other),
        rank.applyAsLong(other));
  }
}
