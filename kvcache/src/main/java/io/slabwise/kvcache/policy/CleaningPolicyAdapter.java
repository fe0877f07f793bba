package io.slabwise.kvcache.policy;

import java.util.BitSet;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Runs a {@link CleaningPolicy}. That is shown all slabs, which suits only the lab's sizes. */
public final class CleaningPolicyAdapter implements VictimChooser, FullSlabListener {
  private final CleaningPolicy policy;
  private final Set<NumberedSlab> full =
      new TreeSet<>(Comparator.comparingLong(SlabView::filledOrder));

  public CleaningPolicyAdapter(CleaningPolicy policy) {
    this.policy = policy;
  }

  @Override
  public List<FullSlabListener> listeners() {
    return List.of(this);
  }

  @Override
  public void filled(NumberedSlab slab) {
    full.add(slab);
  }

  @Override
  public void left(NumberedSlab slab) {
    full.remove(slab);
  }

  @Override
  public @Nullable Cleaning choose(FlashState flash) {
    return policy.choose(
        new ListedFlash(
            flash.freeSlabs(),
            flash.totalSlabs(),
            flash.watermarks(),
            flash.starved(),
            flash.liveShare(),
            flash.nowSeconds(),
            slabsOn(flash.channels()),
            slabsOn(flash.idlestChannel())));
  }

  private List<NumberedSlab> slabsOn(List<Integer> channels) {
    var wanted = new BitSet();
    channels.forEach(wanted::set);
    return full.stream().filter(slab -> wanted.get(slab.channelId())).toList();
  }

  private record ListedFlash(
      int freeSlabs,
      int totalSlabs,
      Watermarks watermarks,
      boolean starved,
      double liveShare,
      long nowSeconds,
      List<NumberedSlab> fullSlabs,
      List<NumberedSlab> fullSlabsOfIdlestChannel)
      implements FlashView {}
}
