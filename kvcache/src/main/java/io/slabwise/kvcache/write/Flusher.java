package io.slabwise.kvcache.write;

import io.slabwise.kvcache.compress.Packer;
import io.slabwise.kvcache.flash.SlabPool.Claim;
import io.slabwise.kvcache.format.Records;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.shard.Backlog;
import io.slabwise.kvcache.shard.DramLog;
import io.slabwise.kvcache.shard.Shard;
import io.slabwise.kvcache.shard.Shards;
import io.slabwise.kvcache.write.Streams.Origin;
import java.time.InstantSource;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Takes the dirty records that are due out of the shards, and sees that their frames go out. */
public final class Flusher {
  private static final int RECORDS_PER_LOCK = 32;
  private static final long SHORT_LIFE_SECONDS = 3600;

  /** Decides which items reach flash. */
  @FunctionalInterface
  public interface Gate {
    boolean admits(boolean askedForAgain);
  }

  private final Shards shards;
  private final List<Shard> order;
  private final Lanes lanes;
  private final InstantSource clock;
  private final Gate gate;
  private final @Nullable Packer packer;
  private final Cargo cargo = new Cargo();
  private int next;
  private boolean hurried;

  public Flusher(
      Shards shards, Lanes lanes, InstantSource clock, Gate gate, @Nullable Packer packer) {
    this.gate = gate;
    this.packer = packer;
    this.shards = shards;
    this.lanes = lanes;
    this.clock = clock;
    order = shards.all();
  }

  /** Has all that is due go out, in full frames or not. */
  public void hurry() {
    hurried = true;
  }

  public void step() {
    if (packer != null) {
      packer.step();
    }
    boolean drained = drain();
    // Nothing under way will end such a stall.
    hurried |= !lanes.isWriting() && shards.anyLocked(shard -> shard.backlog().takeStall());
    if (hurried && (drained || !lanes.isWriting())) {
      hurried = !drained;
      lanes.writeDirtyFrames();
    } else if (!lanes.isWriting() && shards.anyLocked(shard -> shard.backlog().needsFramesOut())) {
      lanes.writeFullestDirtyFrame();
    }
  }

  /** Returns whether nothing is left that is due. */
  private boolean drain() {
    long shortLivedBefore = clock.millis() / 1000 + SHORT_LIFE_SECONDS;
    for (int idle = 0; idle < order.size(); ) {
      Shard shard = order.get(next);
      next = (next + 1) % order.size();
      int taken = 0;
      synchronized (shard) {
        for (; taken < RECORDS_PER_LOCK; taken++) {
          int resident = shard.backlog().nextDue();
          if (resident == Backlog.NONE) {
            break;
          }
          if (!take(shard, resident, shortLivedBefore)) {
            return false;
          }
        }
      }
      idle = taken < RECORDS_PER_LOCK ? idle + 1 : 0;
    }
    return true;
  }

  private boolean take(Shard shard, int resident, long shortLivedBefore) {
    DramLog dram = shard.dram();
    if (!gate.admits(dram.is(resident, DramLog.PROVEN) || dram.wasUsed(resident))) {
      shard.homes().turnAway(resident);
      return true;
    }
    int start = resident + DramLog.PREFIX_BYTES;
    int bytes = dram.recordBytes(resident);
    long expirySeconds = Records.expirySeconds(dram.buffer(), start);
    Origin origin = dram.is(resident, DramLog.PROVEN) ? Origin.PROVEN : Origin.NEW;
    if (expirySeconds != 0 && expirySeconds <= shortLivedBefore) {
      origin = Origin.SHORT_LIVED;
    }
    cargo
        .of(dram.buffer(), start, bytes, dram.hash(resident), Addresses.inDram(resident))
        .packWith(packer);
    if (!lanes.add(cargo, origin, Claim.WRITES)) {
      return false;
    }
    shard.backlog().copied(resident, bytes);
    return true;
  }
}
