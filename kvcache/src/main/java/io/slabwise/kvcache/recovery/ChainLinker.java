package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.SlabEntry.ChainLink;
import java.util.BitSet;
import java.util.List;
import java.util.function.Predicate;

/**
 * Joins the chains of a drive as far as its journal has been replayed. A part counts only if it can
 * be reached from a slab that holds records, through slabs that all name that slab's generation. No
 * generation comes twice, so what is left of an earlier chain joins nothing.
 */
final class ChainLinker {
  private ChainLinker() {}

  /** Returns the numbers of the parts that count, which are those of the given heads. */
  static BitSet link(List<Slab> slabs, Predicate<Slab> holdsRecords) {
    for (Slab slab : slabs) {
      ChainLink link = slab.link();
      if (link != null
          && link.previous() < slabs.size()
          && generationOfChain(slabs.get(link.previous())) == link.headGeneration()) {
        slabs.get(link.previous()).setNextInChain(slab);
      }
    }
    var parts = new BitSet();
    for (Slab slab : slabs) {
      if (slab.isChain() && holdsRecords.test(slab)) {
        slab.parts().forEach(part -> parts.set(part.number()));
      }
    }
    return parts;
  }

  private static long generationOfChain(Slab slab) {
    ChainLink link = slab.link();
    return link == null ? slab.generation() : link.headGeneration();
  }
}
