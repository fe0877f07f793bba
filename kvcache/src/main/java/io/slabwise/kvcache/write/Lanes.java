package io.slabwise.kvcache.write;

import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.flash.SlabPool.Claim;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.write.Lane.State;
import io.slabwise.kvcache.write.Streams.Origin;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Packs records into frames and writes the frames to open slabs. Each stream can count on one lane.
 * A stream whose lanes are all writing takes a spare one, on another channel, so parallelism grows
 * with the load.
 */
public final class Lanes implements AutoCloseable {
  private final WritePlan plan;
  private final Flash flash;
  private final SlabPool pool;
  private final Journals journals;
  private final FrameCommit commit;
  private final List<Lane> lanes = new ArrayList<>();
  private final @Nullable Lane[] filling;
  private final int[] lanesOfStream;
  private int spareLanes;
  private boolean starved;

  public Lanes(WritePlan plan, Flash flash, SlabPool pool, Journals journals, FrameCommit commit) {
    this.plan = plan;
    this.flash = flash;
    this.pool = pool;
    this.journals = journals;
    this.commit = commit;
    filling = new Lane[plan.streams().count()];
    lanesOfStream = new int[filling.length];
    spareLanes = plan.lanes() - filling.length;
  }

  /** Puts a record in a frame. Returns false if it must wait for a lane or a slab. */
  public boolean add(Cargo cargo, Origin origin, Claim claim) {
    if (claim == Claim.WRITES && pool.freeSlabs() == 0) {
      // What is left in open slabs is for the cleaning that took the last free one.
      starved = true;
      return false;
    }
    int stream = streamWithSlab(plan.streams().streamOf(cargo.bytes, origin));
    int slotBytes = ByteSizes.roundUp(plan.streams().slotBytes(cargo.bytes), plan.granuleBytes());
    Lane lane = filling[stream];
    if (lane != null && !lane.frame.fits(slotBytes)) {
      write(lane, false);
      lane = null;
    }
    if (lane == null) {
      lane = beginFrame(stream, slotBytes, claim);
      if (lane == null) {
        return false;
      }
    }
    lane.frame.add(cargo, slotBytes);
    return true;
  }

  /** Commits the frames that are on flash, and finds slabs for those whose write failed. */
  public void step() {
    starved = false;
    for (Lane lane : lanes) {
      if (lane.state == State.WRITTEN && commit.hasRoomFor(lane.frame)) {
        commit.apply(lane.frame, lane.header(), lane.slab());
        lane.state = State.IDLE;
      } else if (lane.state == State.HOMELESS && openSlab(lane, Claim.CLEANING)) {
        write(lane, lane.header().partial());
      }
      if (lane.state == State.IDLE && (lane.roomBytes() == 0 || lane.slab().drive().isLost())) {
        retire(lane, true);
      }
    }
  }

  /** Whether a record was turned away in this step for want of a slab. */
  public boolean isStarved() {
    return starved;
  }

  public boolean isWriting() {
    return has(State.WRITING) || has(State.WRITTEN) || has(State.HOMELESS);
  }

  /** Writes the unfilled frames that hold dirty records. Returns whether there were any. */
  public boolean writeDirtyFrames() {
    return writeFilling(Frame::hasDirty);
  }

  /** Writes the unfilled frames that cleaning waits for. Returns whether there were any. */
  public boolean writeFramesWithCopies() {
    return writeFilling(Frame::hasCopies);
  }

  public void writeFullestDirtyFrame() {
    Arrays.stream(filling)
        .filter(lane -> lane != null && lane.frame.hasDirty())
        .max(Comparator.comparingInt(lane -> lane.frame.bytes(1)))
        .ifPresent(lane -> write(lane, true));
  }

  /** Closes the slabs that no frame is bound for, so they can be cleaned. Returns if any were. */
  public boolean closeIdleSlabs() {
    boolean any = has(State.IDLE);
    lanes.stream().filter(lane -> lane.state == State.IDLE).forEach(lane -> retire(lane, false));
    return any;
  }

  /** Evicts the items of frames that have nowhere to go. Returns whether there were any. */
  public boolean abandonHomelessFrames() {
    boolean any = false;
    for (Lane lane : lanes) {
      if (lane.state == State.HOMELESS && commit.hasRoomFor(lane.frame)) {
        commit.abandon(lane.frame);
        retire(lane, false);
        any = true;
      }
    }
    return any;
  }

  /** Forgets every frame and closes every slab, as the whole cache was flushed. */
  public void clear() {
    for (Lane lane : lanes) {
      if (lane.state == State.WRITING) {
        lane.voided = true;
      } else if (lane.state != State.UNUSED) {
        retire(lane, false);
      }
    }
    Arrays.fill(filling, null);
  }

  @Override
  public void close() {
    lanes.forEach(lane -> lane.frame.close());
  }

  private boolean writeFilling(Predicate<Frame> test) {
    boolean any = false;
    for (Lane lane : filling) {
      if (lane != null && test.test(lane.frame)) {
        write(lane, true);
        any = true;
      }
    }
    return any;
  }

  /**
   * Keeping streams apart is only a saving, so one that can have no slab joins another. Were they
   * to take turns, each turn would close slabs that are nearly empty.
   */
  private int streamWithSlab(int wanted) {
    if (lanesOfStream[wanted] == 0 && !pool.canSpareOpenSlab()) {
      for (int stream = 0; stream < lanesOfStream.length; stream++) {
        if (lanesOfStream[stream] > 0) {
          return stream;
        }
      }
    }
    return wanted;
  }

  private @Nullable Lane beginFrame(int stream, int slotBytes, Claim claim) {
    int neededBytes = FrameHeader.bytesAround(slotBytes, plan.granuleBytes());
    Lane best = null;
    for (Lane lane : lanes) {
      if (lane.state != State.IDLE || lane.stream != stream) {
        continue;
      }
      if (lane.roomBytes() < neededBytes) {
        retire(lane, true);
      } else if (best == null || lane.slab().channel().load() < best.slab().channel().load()) {
        best = lane;
      }
    }
    if (best == null) {
      best = openLane(stream, claim);
    }
    if (best != null) {
      best.frame.begin(best.roomBytes());
      best.state = State.FILLING;
      filling[stream] = best;
    }
    return best;
  }

  private @Nullable Lane openLane(int stream, Claim claim) {
    boolean isSpare = lanesOfStream[stream] > 0;
    if (isSpare && (spareLanes == 0 || pool.freeSlabs() <= 2)) {
      return null;
    }
    Lane lane =
        lanes.stream().filter(unused -> unused.state == State.UNUSED).findFirst().orElse(null);
    if (lane == null) {
      lane = new Lane(plan);
      lanes.add(lane);
    }
    lane.stream = stream;
    if (!openSlab(lane, claim)) {
      return null;
    }
    spareLanes -= isSpare ? 1 : 0;
    lanesOfStream[stream]++;
    return lane;
  }

  private boolean openSlab(Lane lane, Claim claim) {
    if (!journals.haveRoomFor(0)) {
      return false;
    }
    Slab slab = pool.open(claim);
    if (slab == null) {
      starved |= lane.state == State.HOMELESS || lanesOfStream[lane.stream] == 0;
      return false;
    }
    slab.probation = plan.streams().isProbation(lane.stream);
    journals.of(slab).open(slab);
    lane.slab = slab;
    return true;
  }

  private void write(Lane lane, boolean partial) {
    if (filling[lane.stream] == lane) {
      filling[lane.stream] = null;
    }
    Slab slab = lane.slab();
    lane.state = State.WRITING;
    // If cleaning's own padding counted as worth cleaning, it could go on for ever.
    lane.header = lane.frame.seal(slab, journals.run(), partial && !lane.frame.hasCopies());
    flash.append(
        slab,
        slab.committedBytes,
        lane.frame.memory(),
        lane.header.frameBytes(),
        ok -> wrote(lane, ok));
  }

  private void wrote(Lane lane, boolean ok) {
    if (lane.voided) {
      lane.voided = false;
      retire(lane, false);
    } else if (ok) {
      lane.state = State.WRITTEN;
    } else {
      closeSlab(lane, false);
      lane.state = State.HOMELESS;
    }
  }

  private void retire(Lane lane, boolean filled) {
    closeSlab(lane, filled);
    lane.state = State.UNUSED;
    spareLanes += --lanesOfStream[lane.stream] > 0 ? 1 : 0;
  }

  private void closeSlab(Lane lane, boolean filled) {
    Slab slab = lane.slab;
    if (slab != null) {
      lane.slab = null;
      slab.filled = filled;
      journals.of(slab).describe(slab);
      pool.close(slab);
    }
  }

  private boolean has(State state) {
    for (Lane lane : lanes) {
      if (lane.state == state) {
        return true;
      }
    }
    return false;
  }
}
