package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.policy.FullSlabListener.NumberedSlab;
import io.slabwise.kvcache.policy.SlabDirectory;
import io.slabwise.kvcache.policy.SlabQueue;
import io.slabwise.kvcache.policy.SlabView;
import java.util.ArrayList;
import java.util.Objects;

/** The free slabs of each channel, by their wear. */
final class FreeSlabs {
  private static final int LUN_CHOICES = 16;

  private final SlabQueue leastWorn = new SlabQueue(SlabView::erases, NumberedSlab::place);
  private final SlabQueue mostWorn = new SlabQueue(slab -> -slab.erases(), slab -> -slab.place());

  FreeSlabs(SlabDirectory slabs) {
    leastWorn.start(slabs);
    mostWorn.start(slabs);
  }

  void add(Slab slab) {
    leastWorn.put(slab);
    mostWorn.put(slab);
  }

  void remove(Slab slab) {
    leastWorn.left(slab);
    mostWorn.left(slab);
  }

  boolean hasAny(Channel channel) {
    return leastWorn.first(channel.id()) != null;
  }

  Slab leastWorn(Channel channel) {
    return (Slab) Objects.requireNonNull(leastWorn.first(channel.id()));
  }

  Slab mostWorn(Channel channel) {
    return (Slab) Objects.requireNonNull(mostWorn.first(channel.id()));
  }

  /** Of the few least worn, the first whose LUN has no open slab, unless that is too worn. */
  Slab leastWornOnIdleLun(Channel channel, long wearSlack) {
    Slab first = leastWorn(channel);
    if (channel.drive().geometry().lunsPerChannel() == 1) {
      return first;
    }
    Slab found = first;
    var passed = new ArrayList<Slab>();
    while (passed.size() < LUN_CHOICES && hasAny(channel)) {
      Slab slab = leastWorn(channel);
      if (!slab.drive().hasOpenSlabOnLunOf(slab)) {
        found = slab.erases() <= first.erases() + wearSlack ? slab : first;
        break;
      }
      leastWorn.left(slab);
      passed.add(slab);
    }
    passed.forEach(leastWorn::put);
    return found;
  }
}
