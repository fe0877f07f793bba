package io.slabwise.kvcache.background;

import io.slabwise.kvcache.flash.Channel;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.policy.FlashView;
import io.slabwise.kvcache.policy.Watermarks;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The slab pool as a cleaning policy sees it for one choice.
 *
 * @param only the drive to choose from, when its journal is short of slabs
 */
record SlabPoolView(
    SlabPool pool,
    @Nullable Drive only,
    int freeSlabs,
    Watermarks watermarks,
    boolean starved,
    long nowSeconds)
    implements FlashView {
  @Override
  public int totalSlabs() {
    return pool.usableSlabs();
  }

  @Override
  public double liveShare() {
    double liveBytes = 0;
    for (Slab slab : pool.fullSlabs()) {
      liveBytes += slab.liveBytes();
    }
    return liveBytes / totalSlabs() / pool.slabBytes();
  }

  @Override
  public Collection<Slab> fullSlabs() {
    Collection<Slab> all = pool.fullSlabs();
    return only == null ? all : all.stream().filter(slab -> slab.drive() == only).toList();
  }

  @Override
  public Collection<Slab> fullSlabsOfIdlestChannel() {
    List<Channel> channels = only == null ? pool.channels() : only.channels();
    return channels.stream()
        .filter(channel -> !channel.fullSlabs().isEmpty())
        .min(Comparator.comparingLong(Channel::load))
        .map(Channel::fullSlabs)
        .orElse(List.of());
  }
}
