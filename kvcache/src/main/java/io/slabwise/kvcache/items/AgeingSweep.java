package io.slabwise.kvcache.items;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.policy.LearnedCleaning;
import io.slabwise.kvcache.policy.LearnedHistory;
import io.slabwise.kvcache.policy.UseCounts;
import io.slabwise.kvcache.policy.WorthModel;
import java.util.List;

/**
 * Goes round the index once in each tick of the {@link WorthModel}, in step with the writes. It
 * ages the items, and shows a sample of them to the model and to cleaning. In the same tick it goes
 * round the slabs, and has cleaning judge each by its sample. So its work for each byte written
 * does not grow with the drive. For the background thread.
 */
public final class AgeingSweep {
  private static final int BYTES_PER_LOCK = 4 * KIB;
  private static final int MAX_LOCKS_PER_STEP = 64;

  /** A slab is judged by about this many of its items, if it has more. */
  private static final int SAMPLE_ITEMS = 64;

  private static final int MAX_STRIDE = 128;

  private final List<Shard> shards;
  private final RecordLocations locations;
  private final RecordAddresses addresses;
  private final FlashDrives flash;
  private final WorthModel model;
  private final LearnedCleaning cleaning;
  private final UseCounts seen;

  /** For each state, the one that it becomes in this tick. */
  private final byte[] aged;

  /** A slab has few items of this size class and above, so they are always sampled. */
  private final int largeClass;

  /** How far the tick has come, from 0 to 1, and the shard, slot and slab that come next. */
  private double progress;

  private int shardNumber;
  private int slot;
  private int slabId;

  /** Small items are sampled in one of this many pieces. A piece is what one lock covers. */
  private int stride = 1;

  private long pieces;

  /** Whether the last tick met a large item. If not, none is looked for. */
  private boolean hasLargeItems;

  private boolean hasMetLargeItem;

  public AgeingSweep(
      Shards shards,
      RecordLocations locations,
      FlashDrives flash,
      WorthModel model,
      LearnedCleaning cleaning) {
    this.shards = shards.all();
    this.locations = locations;
    addresses = locations.addresses();
    this.flash = flash;
    this.model = model;
    this.cleaning = cleaning;
    seen = new UseCounts(model.states());
    aged = new byte[model.states().count()];
    largeClass = SizeClass.of((int) Math.min(MIB, flash.slabBytes() / SAMPLE_ITEMS));
    beginTick();
  }

  /** Moves on for writes that have filled this share of the cache. Returns whether it caught up. */
  public boolean advance(double share) {
    progress += share * WorthModel.TICKS_PER_FILLING;
    for (int locks = 0; locks < MAX_LOCKS_PER_STEP; locks++) {
      if (shardNumber == shards.size() && progress >= 1) {
        judgeSlabs(1);
        endTick();
      } else if (shardNumber == shards.size() || !sweepPieceIfDue(shards.get(shardNumber))) {
        judgeSlabs(progress);
        return true;
      }
    }
    return false;
  }

  private boolean sweepPieceIfDue(Shard shard) {
    synchronized (shard) {
      Index index = shard.index();
      int end = Math.min(slot + BYTES_PER_LOCK, index.slotsEnd());
      if (shardNumber + (double) end / index.slotsEnd() > progress * shards.size()) {
        return false;
      }
      if (pieces++ % stride == 0) {
        sampleAll(shard, end);
      } else if (hasLargeItems) {
        sampleLarge(index, end);
      }
      index.changeStates(slot, end, aged);
      slot = end < index.slotsEnd() ? end : 0;
      shardNumber += slot == 0 ? 1 : 0;
      return true;
    }
  }

  /** Samples every item of a piece, each for {@link #stride} of its kind unless it is large. */
  @GuardedBy("shard")
  private void sampleAll(Shard shard, int end) {
    Index index = shard.index();
    for (int at = slot; at < end; at += Index.ENTRY_BYTES) {
      long address = index.address(at);
      if (address == RecordAddresses.NONE) {
        continue;
      }
      seen.addExposure(index.state(at), stride);
      if (!RecordAddresses.isInDram(address)) {
        sample(address, index.state(at), isLarge(address) ? 1 : stride);
      } else if (locations.isHotInDram(shard, at)
          && shard.dram().wasUsedOften(RecordAddresses.dramOffset(address))) {
        // It will stay in DRAM, so cleaning its slab costs it nothing.
        long flashAddress = shard.flashAddress(at);
        cleaning.sample(
            addresses.slabId(flashAddress),
            0,
            RecordAddresses.bytes(flashAddress) * (double) stride);
      } else if (shard.isOnFlash(at)) {
        sample(shard.flashAddress(at), index.state(at), stride);
      }
    }
  }

  private void sampleLarge(Index index, int end) {
    for (int at = slot; at < end; at += Index.ENTRY_BYTES) {
      long address = index.address(at);
      if (isLarge(address) && !RecordAddresses.isInDram(address)) {
        sample(address, index.state(at), 1);
      }
    }
  }

  private boolean isLarge(long address) {
    return RecordAddresses.sizeClass(address) >= largeClass;
  }

  private void sample(long flashAddress, int state, double items) {
    double worth = model.worth(state, RecordAddresses.sizeClass(flashAddress));
    double bytes = RecordAddresses.bytes(flashAddress) * items;
    hasMetLargeItem |= isLarge(flashAddress);
    model.noteSample(worth, bytes);
    cleaning.sample(addresses.slabId(flashAddress), Math.min(model.threshold(), worth), bytes);
  }

  private void judgeSlabs(double share) {
    for (int end = (int) (Math.min(1, share) * flash.slabs().size()); slabId < end; slabId++) {
      if (addresses.table().state(slabId) == SlabState.FULL) {
        cleaning.endSample(flash.slabs().get(slabId));
      }
    }
  }

  private void endTick() {
    for (Shard shard : shards) {
      synchronized (shard) {
        ((LearnedHistory) shard.history()).endTick(seen);
      }
    }
    model.learn(seen);
    progress--;
    shardNumber = 0;
    slabId = 0;
    beginTick();
  }

  private void beginTick() {
    for (int state = 0; state < aged.length; state++) {
      aged[state] = (byte) model.states().afterTick(state, model.tick());
    }
    long records = flash.drives().stream().mapToLong(Drive::liveRecords).sum();
    long usedSlabs =
        flash.slabs().size() - flash.drives().stream().mapToLong(Drive::freeSlabs).sum();
    stride = (int) ByteSizes.clamp(records / Math.max(1, usedSlabs) / SAMPLE_ITEMS, 1, MAX_STRIDE);
    pieces = model.tick();
    hasLargeItems = hasMetLargeItem;
    hasMetLargeItem = false;
  }
}
