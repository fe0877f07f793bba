package io.slabwise.kvcache.background;

import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.flash.SlabPool.SlabPurpose;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.items.OutgoingRecord;
import io.slabwise.kvcache.journal.Journals;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Packs records into frames, and appends the frames to open slabs. A lane is one open slab with one
 * frame on its way into it. Each stream can count on one lane. A stream whose lanes are all writing
 * takes a spare one, on another channel, so parallelism grows with the load.
 */
public final class WriteLanes implements AutoCloseable {
  /** Less is copied sooner than another thread is woken. */
  private static final int MIN_HANDED_OVER_BYTES = 128 << 10;

  private final WriteSettings settings;
  private final FlashDrives flash;
  private final SlabPool pool;
  private final Journals journals;
  private final FrameCommitter committer;
  private final WriteThreads threads;
  private final ChainWriter chains;
  private final List<Lane> lanes = new ArrayList<>();
  private final @Nullable Lane[] filling;
  private final int[] lanesOfStream;
  private int spareLanes;
  private boolean starved;
  private boolean lastSlabIsLent;

  public WriteLanes(
      WriteSettings settings,
      FlashDrives flash,
      SlabPool pool,
      Journals journals,
      FrameCommitter committer,
      WriteThreads threads,
      ChainWriter chains) {
    this.settings = settings;
    this.flash = flash;
    this.pool = pool;
    this.journals = journals;
    this.committer = committer;
    this.threads = threads;
    this.chains = chains;
    filling = new Lane[settings.streams().count()];
    lanesOfStream = new int[filling.length];
    spareLanes = settings.lanes() - filling.length;
  }

  /** Puts a record in a frame. Returns false if it must wait for a lane or a slab. */
  boolean add(OutgoingRecord record, int rank, SlabPurpose purpose) {
    int slotBytes = settings.slotBytes(record.bytes());
    int wantedStream = settings.streams().streamOf(record.bytes(), rank);
    if (settings.needsChain(slotBytes)) {
      return chains.add(record, wantedStream, purpose);
    }
    if (purpose == SlabPurpose.WRITES && chains.waitsForSlabs()) {
      // They would use up the slabs that cleaning gathers for the chain.
      return false;
    }
    if (purpose == SlabPurpose.WRITES && pool.freeSlabs() == 0 && !lastSlabIsLent) {
      // Cleaning took the last free slab, and needs what room is left in the open ones.
      starved = true;
      return false;
    }
    int stream = streamWithSlab(wantedStream);
    Lane lane = filling[stream];
    if (lane != null && !lane.frame.fits(slotBytes)) {
      write(lane, false);
      lane = null;
    }
    if (lane == null) {
      lane = beginFrame(stream, slotBytes, purpose);
      if (lane == null) {
        return false;
      }
    }
    lane.frame.add(record, slotBytes);
    return true;
  }

  /** Appends the sealed frames, commits the written ones, and finds slabs for those that failed. */
  void step() {
    starved = false;
    lastSlabIsLent &= pool.freeSlabs() <= 1 || chains.waitsForSlabs();
    chains.step(lastSlabIsLent);
    for (Lane lane : lanes) {
      if (lane.state == LaneState.SEALING) {
        appendIfSealed(lane);
      } else if (lane.state == LaneState.WRITTEN && committer.hasRoomFor(lane.frame)) {
        committer.apply(lane.frame, lane.header(), lane.slab());
        lane.state = LaneState.IDLE;
      } else if (lane.state == LaneState.FAILED && openSlab(lane, SlabPurpose.CLEANING)) {
        write(lane, lane.header().partial());
      }
      if (lane.state == LaneState.IDLE && (lane.roomBytes() == 0 || lane.slab().drive().isLost())) {
        retire(lane, true);
      }
    }
    committer.step();
  }

  Stream<Slab> openSlabs() {
    return lanes.stream().flatMap(lane -> Stream.ofNullable(lane.slab));
  }

  /** Whether a record was turned away in this step for want of a slab. */
  boolean isStarved() {
    return starved;
  }

  /** Whether a record that needs a chain found no slabs for it in this step. */
  boolean waitsForChain() {
    return chains.waitsForSlabs();
  }

  /** Whether that was only because too many slabs are open. */
  boolean chainWaitsForRoomToOpen() {
    return chains.waitsForRoomToOpen();
  }

  /** Evicts the item of such a record. Returns whether there was one. */
  boolean abandonWaitingChain() {
    return chains.abandonWaiting();
  }

  /** Whether every frame that was written is committed, with all its tombstones. */
  boolean isSettled() {
    return !isWriting() && committer.isSettled(committer.ticket());
  }

  /** Whether another thread has a frame. Its end brings another step. */
  boolean isSealing() {
    return has(LaneState.SEALING);
  }

  boolean isWriting() {
    return isSealing()
        || chains.isWriting()
        || has(LaneState.WRITING)
        || has(LaneState.WRITTEN)
        || has(LaneState.FAILED);
  }

  /** Writes the unfilled frames that hold dirty records. Returns whether there were any. */
  boolean writeDirtyFrames() {
    return writeFilling(FrameBuffer::hasDirty);
  }

  /** Writes the unfilled frames that cleaning waits for. Returns whether there were any. */
  boolean writeFramesWithCopies() {
    return writeFilling(FrameBuffer::hasCopies);
  }

  void writeFullestDirtyFrame() {
    Arrays.stream(filling)
        .filter(lane -> lane != null && lane.frame.hasDirty())
        .max(Comparator.comparingInt(lane -> lane.frame.bytes(1)))
        .ifPresent(lane -> write(lane, true));
  }

  /** Closes the slabs that no frame is bound for, so they can be cleaned. Returns if any were. */
  boolean closeIdleSlabs() {
    boolean any = has(LaneState.IDLE);
    lanes.stream()
        .filter(lane -> lane.state == LaneState.IDLE)
        .forEach(lane -> retire(lane, false));
    return any;
  }

  /**
   * Lets writes have the free slab that is kept for cleaning. A store may have accepted them before
   * its journals took the slabs that they counted on. Returns whether that changes anything.
   */
  boolean lendLastSlab() {
    boolean helps = !lastSlabIsLent && (waitsForChain() || (starved && pool.freeSlabs() <= 1));
    lastSlabIsLent |= helps;
    return helps;
  }

  /** Evicts the items of the frames whose write failed. Returns whether there were any. */
  boolean abandonFailedFrames() {
    boolean any = false;
    for (Lane lane : lanes) {
      if (lane.state == LaneState.FAILED && committer.hasRoomFor(lane.frame)) {
        committer.abandon(lane.frame);
        retire(lane, false);
        any = true;
      }
    }
    return any;
  }

  /** Forgets every frame and closes every slab, as the whole cache was flushed. */
  void clear() {
    for (Lane lane : lanes) {
      // Sealing reads the DRAM tier, which is about to be reused.
      lane.sealing.join();
      if (lane.state == LaneState.WRITING) {
        lane.flushedMeanwhile = true;
      } else if (lane.state != LaneState.UNUSED) {
        retire(lane, false);
      }
    }
    Arrays.fill(filling, null);
    chains.clear();
    committer.clear();
  }

  @Override
  public void close() {
    lanes.forEach(lane -> lane.frame.close());
  }

  private boolean writeFilling(Predicate<FrameBuffer> test) {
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

  private @Nullable Lane beginFrame(int stream, int slotBytes, SlabPurpose purpose) {
    int neededBytes = settings.bytesAround(slotBytes);
    Lane best = null;
    for (Lane lane : lanes) {
      if (lane.state != LaneState.IDLE || lane.stream != stream) {
        continue;
      }
      if (lane.roomBytes() < neededBytes) {
        retire(lane, true);
      } else if (best == null || lane.slab().channel().load() < best.slab().channel().load()) {
        best = lane;
      }
    }
    if (best == null) {
      best = openLane(stream, purpose);
    }
    if (best != null) {
      best.frame.begin(best.roomBytes(), settings.hasSpares());
      best.state = LaneState.FILLING;
      filling[stream] = best;
    }
    return best;
  }

  private @Nullable Lane openLane(int stream, SlabPurpose purpose) {
    boolean isSpare = lanesOfStream[stream] > 0;
    if (isSpare && (spareLanes == 0 || pool.freeSlabs() <= 2)) {
      return null;
    }
    Lane lane =
        lanes.stream().filter(unused -> unused.state == LaneState.UNUSED).findFirst().orElse(null);
    if (lane == null) {
      lane = new Lane(settings);
      lanes.add(lane);
    }
    lane.stream = stream;
    if (!openSlab(lane, purpose)) {
      return null;
    }
    spareLanes -= isSpare ? 1 : 0;
    lanesOfStream[stream]++;
    return lane;
  }

  private boolean openSlab(Lane lane, SlabPurpose purpose) {
    if (!journals.haveRoomFor(0)) {
      return false;
    }
    boolean takesLastSlab = purpose == SlabPurpose.WRITES && lastSlabIsLent;
    Slab slab = pool.open(takesLastSlab ? SlabPurpose.LAST_RESORT : purpose);
    if (slab == null) {
      starved |= lane.state == LaneState.FAILED || lanesOfStream[lane.stream] == 0;
      return false;
    }
    slab.joinStream(settings.streams(), lane.stream);
    journals.of(slab).open(slab, settings.streams().isProbation(lane.stream));
    lane.slab = slab;
    return true;
  }

  private void write(Lane lane, boolean partial) {
    if (filling[lane.stream] == lane) {
      filling[lane.stream] = null;
    }
    Slab slab = lane.slab();
    DeviceLabel label = journals.of(slab).label(LabelKind.FRAME, slab);
    // Padding marks a slab as worth cleaning. Were cleaning's own frames marked, it could go on for
    // ever.
    boolean isMarked = partial && !lane.frame.hasCopies();
    // Only a full frame has more work behind it, and nobody waits for it alone.
    boolean elsewhere =
        !partial && threads.hasCoreToSpare() && lane.frame.uncopiedBytes() >= MIN_HANDED_OVER_BYTES;
    lane.state = LaneState.SEALING;
    lane.sealing =
        threads.run(() -> lane.header = lane.frame.seal(slab, label, isMarked), elsewhere);
    appendIfSealed(lane);
  }

  private void appendIfSealed(Lane lane) {
    if (lane.sealing.isDone()) {
      lane.sealing.join();
      lane.state = LaneState.WRITING;
      flash.append(
          lane.slab(),
          lane.slab().committedBytes(),
          lane.frame.memory(),
          lane.header().frameBytes(),
          ok -> wrote(lane, ok));
    }
  }

  private void wrote(Lane lane, boolean ok) {
    if (lane.flushedMeanwhile) {
      lane.flushedMeanwhile = false;
      retire(lane, false);
    } else if (ok) {
      lane.state = LaneState.WRITTEN;
    } else {
      closeSlab(lane, false);
      lane.state = LaneState.FAILED;
    }
  }

  private void retire(Lane lane, boolean filled) {
    closeSlab(lane, filled);
    lane.state = LaneState.UNUSED;
    spareLanes += --lanesOfStream[lane.stream] > 0 ? 1 : 0;
  }

  private void closeSlab(Lane lane, boolean filled) {
    Slab slab = lane.slab;
    if (slab != null) {
      lane.slab = null;
      slab.setFilled(filled);
      journals.of(slab).logSlab(slab);
      pool.close(slab);
    }
  }

  private boolean has(LaneState state) {
    for (Lane lane : lanes) {
      if (lane.state == state) {
        return true;
      }
    }
    return false;
  }

  private enum LaneState {
    /** Has no slab, and belongs to no stream. */
    UNUSED,
    IDLE,
    FILLING,
    SEALING,
    WRITING,
    /** Its frame is on flash, and waits for room in the journal. */
    WRITTEN,
    /** Its write failed, and its frame waits for another slab. */
    FAILED
  }

  private static final class Lane {
    private final FrameBuffer frame;
    private LaneState state = LaneState.UNUSED;
    private int stream;
    private @Nullable Slab slab;
    private @Nullable FrameHeader header;
    private CompletableFuture<?> sealing = CompletableFuture.completedFuture(true);

    /** All items were flushed while its frame was being written. */
    private boolean flushedMeanwhile;

    Lane(WriteSettings settings) {
      frame = new FrameBuffer(settings);
    }

    Slab slab() {
      return Objects.requireNonNull(slab);
    }

    FrameHeader header() {
      return Objects.requireNonNull(header);
    }

    long roomBytes() {
      return slab().drive().geometry().slabBytes() - slab().committedBytes();
    }
  }
}
