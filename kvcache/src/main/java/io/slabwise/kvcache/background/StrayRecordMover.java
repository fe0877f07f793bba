package io.slabwise.kvcache.background;

import io.slabwise.kvcache.background.Mailbox.StrayRecord;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.flash.SlabPool.SlabPurpose;
import io.slabwise.kvcache.format.RecordCompressor;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.items.OutgoingRecord;
import io.slabwise.kvcache.items.RecordLocations;
import io.slabwise.kvcache.policy.StreamLayout;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Writes the records that a scan found far apart to one place, where the next scan gets them in one
 * read. It moves them as cleaning does, but needs no read of its own, and nothing depends on it.
 */
public final class StrayRecordMover implements AutoCloseable {
  /** In a fuller store, cleaning would copy several bytes for each one moved here. */
  private static final double MAX_LIVE_SHARE = 2.0 / 3;

  private final Mailbox mailbox;
  private final SlabPool pool;
  private final RecordLocations locations;
  private final WriteLanes lanes;
  private final EngineStats stats;
  private final int reserveSlabs;
  private final @Nullable RecordCompressor compressor;
  private final Memory scratch = Memory.allocate(StrayRecord.MAX_BYTES);
  private final OutgoingRecord outgoing = new OutgoingRecord();

  public StrayRecordMover(
      Mailbox mailbox,
      SlabPool pool,
      RecordLocations locations,
      WriteLanes lanes,
      EngineStats stats,
      int reserveSlabs,
      @Nullable RecordCompressor compressor) {
    this.mailbox = mailbox;
    this.pool = pool;
    this.locations = locations;
    this.lanes = lanes;
    this.stats = stats;
    this.reserveSlabs = reserveSlabs;
    this.compressor = compressor;
  }

  @Override
  public void close() {
    scratch.close();
  }

  void step() {
    double flashBytes = (double) pool.usableSlabs() * (double) pool.slabBytes();
    mailbox.takeStrays(
        this::move, (double) locations.liveClassBytes() < MAX_LIVE_SHARE * flashBytes);
  }

  /** Returns false if it must wait. */
  private boolean move(StrayRecord stray) {
    Slab slab = locations.addresses().slab(stray.address());
    if (slab.seed() != stray.slabSeed() || slab.state() == SlabState.CLEANING) {
      return true;
    }
    // Counted before the shard's lock is taken, so that any later touch knows of the copy.
    slab.countPendingCopy(1);
    boolean isLive = locations.isLive(stray.hash(), stray.address());
    boolean isCopied = isLive && pool.freeSlabs() >= reserveSlabs && copy(stray);
    slab.countPendingCopy(isCopied ? 0 : -1);
    stats.add(Stat.ITEMS_GATHERED, isCopied ? 1 : 0);
    return isCopied || !isLive;
  }

  private boolean copy(StrayRecord stray) {
    ByteBuffer record = scratch.buffer().put(0, stray.bytes());
    long expirySeconds = locations.expiryOf(stray.address(), RecordLayout.expirySeconds(record, 0));
    RecordLayout.putExpiry(record, 0, expirySeconds);
    outgoing.set(record, 0, stray.bytes().length, stray.hash(), stray.address());
    if (compressor != null) {
      outgoing.compressWith(compressor, 0);
    }
    return lanes.add(outgoing, StreamLayout.LEAST_PROVEN_RANK, SlabPurpose.WRITES);
  }
}
