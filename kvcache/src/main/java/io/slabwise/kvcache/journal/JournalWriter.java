package io.slabwise.kvcache.journal;

import static io.slabwise.kvcache.format.ByteSizes.KIB;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FlashDrives.IoCallback;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.format.JournalWitness;
import io.slabwise.libssd.Memory;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Moves a journal's words from the state file to flash, in rounds. A round that must be durable
 * needs a sync before it writes, so that no frame is named before it is safe, and one after. Under
 * load the sync that ends one round begins the next.
 *
 * <p>A journal that is not trusted after a power cut seldom syncs, so a sync has much to write and
 * is slow. Its compaction therefore syncs beside the rounds, and no request waits for that.
 */
final class JournalWriter implements AutoCloseable {
  private static final int BUFFER_BYTES = 128 * KIB;

  private enum RoundPhase {
    IDLE,
    BUSY,
    NEEDS_SLAB,
    WRITTEN
  }

  /** The words before a sequence, and who waits for them to be durable. */
  private record WriteRound(long end, List<IoCallback> waiters) {
    static final WriteRound NONE = new WriteRound(-1, List.of());

    boolean exists() {
      return end >= 0;
    }
  }

  /** Asks for a sync beside the rounds, once this sequence and the journal's start are written. */
  private record SyncOrder(long end, Runnable done) {}

  private final Journal journal;
  private final Drive drive;
  private final FlashDrives flash;
  private final SlabPool pool;
  private final boolean alwaysSyncs;
  private final RandomGenerator random;
  private final Memory memory;
  private final Memory witness;
  private final Checksum checksum;
  private final List<JournalSlab> slabs;
  private List<IoCallback> waiting = new ArrayList<>();
  private final ArrayDeque<SyncOrder> syncOrders = new ArrayDeque<>();
  private WriteRound round = WriteRound.NONE;
  private RoundPhase phase = RoundPhase.IDLE;
  private @Nullable JournalSlab open;
  private long ordinal;
  private long start;
  private long writtenStart;
  private long written;
  private int writtenSum;

  /** With {@code alwaysSyncs}, the flash makes sense after a power cut at any moment. */
  JournalWriter(
      Journal journal,
      JournalResumePoint from,
      FlashDrives flash,
      SlabPool pool,
      boolean alwaysSyncs,
      RandomGenerator random) {
    this.journal = journal;
    this.flash = flash;
    this.pool = pool;
    this.alwaysSyncs = alwaysSyncs;
    this.random = random;
    drive = journal.drive();
    memory = Memory.allocate(ByteSizes.roundUp(BUFFER_BYTES, drive.geometry().writeUnitBytes()));
    witness =
        Memory.allocate(ByteSizes.roundUp(JournalWitness.BYTES, drive.geometry().writeUnitBytes()));
    checksum = new Checksum(memory.buffer());
    slabs = new ArrayList<>(from.slabs());
    ordinal = from.lastOrdinal();
    written = from.sequence();
    writtenSum = from.sum();
    start = slabs.isEmpty() ? written : slabs.get(0).first();
  }

  /** Oldest first. */
  List<JournalSlab> slabs() {
    return slabs;
  }

  boolean needsSlab() {
    return phase == RoundPhase.NEEDS_SLAB;
  }

  /** Calls back once all that was written to the drive or its journal so far is durable. */
  void flush(IoCallback done) {
    waiting.add(done);
  }

  /** Lets the journal start after its oldest slabs, and frees those once that is durable. */
  void releaseOldest(int count, Runnable done) {
    // What takes the place of their entries must be durable before the start moves.
    afterSync(
        () -> {
          var released = new ArrayDeque<>(slabs.subList(0, count));
          slabs.subList(0, count).clear();
          start = slabs.get(0).first();
          afterSync(() -> recycleAll(released, done));
        });
  }

  /**
   * Writes how far the journal has come to the start of a free slab, which stays free: the wanted
   * one, if that is free. The journal must just have been flushed.
   */
  void writeWitness(@Nullable Slab wanted, IoCallback done) {
    Slab slab = drive.isLost() ? null : pool.borrow(drive, wanted);
    if (slab == null) {
      done.with(false);
      return;
    }
    JournalWitness.write(
        witness.buffer(), journal.label(LabelKind.WITNESS, slab), journal.flushed());
    IoCallback written =
        ok ->
            flash.finish(
                slab,
                finished -> {
                  pool.giveBack(slab);
                  flash.sync(drive, synced -> done.with(ok && synced));
                });
    flash.append(slab, 0, witness, witness.buffer().capacity(), written);
  }

  void step() {
    SyncOrder order = syncOrders.peek();
    if (order != null && (drive.isLost() || (written >= order.end && writtenStart == start))) {
      syncOrders.remove();
      flash.sync(drive, ok -> order.done.run());
    }
    if (phase == RoundPhase.NEEDS_SLAB) {
      writeNext();
    } else if (phase != RoundPhase.BUSY && !waiting.isEmpty()) {
      var next = new WriteRound(journal.take(), waiting);
      waiting = new ArrayList<>();
      syncAndBegin(next);
    } else if (phase == RoundPhase.WRITTEN) {
      syncAndBegin(WriteRound.NONE);
    } else if (phase == RoundPhase.IDLE
        && (journal.isDue() || !syncOrders.isEmpty())
        && !drive.isLost()) {
      syncAndBegin(new WriteRound(journal.take(), List.of()));
    }
  }

  @Override
  public void close() {
    memory.close();
    witness.close();
  }

  private void afterSync(Runnable done) {
    if (alwaysSyncs) {
      flush(ok -> done.run());
    } else {
      syncOrders.add(new SyncOrder(journal.tail(), done));
    }
    journal.wakeWriter();
  }

  private void syncAndBegin(WriteRound next) {
    phase = RoundPhase.BUSY;
    boolean awaited = !round.waiters.isEmpty() || !next.waiters.isEmpty();
    if (drive.hasUnsyncedWrites() && (awaited || alwaysSyncs)) {
      flash.sync(drive, ok -> begin(next));
    } else {
      begin(next);
    }
  }

  private void begin(WriteRound next) {
    endRound();
    if (next.exists()) {
      round = next;
      if (isWritten()) {
        endRound();
      } else {
        writeNext();
      }
    }
  }

  private boolean isWritten() {
    return written == round.end && writtenStart == start;
  }

  private void writeNext() {
    phase = RoundPhase.BUSY;
    if (drive.isLost()) {
      endRound();
      return;
    }
    if (isWritten()) {
      // The closing sync waits for the next step, which may commit more frames that then share it.
      phase = RoundPhase.WRITTEN;
      journal.wakeWriter();
      return;
    }
    if (open != null && pool.isLeaving(open.slab())) {
      closeSlab(this::writeNext);
      return;
    }
    if (open == null) {
      Slab slab = pool.openForJournal(drive);
      if (slab == null) {
        phase = RoundPhase.NEEDS_SLAB;
        return;
      }
      open = new JournalSlab(slab, ++ordinal, random.nextLong(), written, 0);
    }
    write(open);
  }

  private void write(JournalSlab to) {
    int roomBytes =
        (int) Math.min(memory.buffer().capacity(), drive.geometry().slabBytes() - to.bytes());
    int bytes = 0;
    JournalBlock block = null;
    while (block == null || (block.end() < round.end && bytes + JournalBlock.BYTES <= roomBytes)) {
      block =
          block == null
              ? fill(to, 0, written, writtenSum)
              : fill(to, bytes, block.end(), block.sum());
      bytes += JournalBlock.BYTES;
    }
    int paddedBytes = ByteSizes.roundUp(bytes, drive.geometry().writeUnitBytes());
    for (int at = bytes; at < paddedBytes; at += Long.BYTES) {
      memory.buffer().putLong(at, 0);
    }
    JournalBlock last = block;
    flash.append(
        to.slab(),
        to.bytes(),
        memory,
        paddedBytes,
        ok -> {
          if (ok) {
            wrote(to, last, paddedBytes);
          } else {
            abandon(to);
          }
        });
  }

  private JournalBlock fill(JournalSlab to, int at, long first, int sumBefore) {
    StateFile state = journal.state();
    int words = 0;
    int sum = sumBefore;
    while (first + words < round.end) {
      int entryEnd = words + JournalEntry.words(state.get(first + words));
      if (entryEnd > JournalBlock.MAX_WORDS) {
        break;
      }
      for (; words < entryEnd; words++) {
        long word = state.get(first + words);
        memory.buffer().putLong(at + JournalBlock.WORDS_OFFSET + words * Long.BYTES, word);
        sum = JournalEntry.sum(sum, first + words, word);
      }
    }
    // A file that was cut short gives arbitrary words, which must not get a valid checksum.
    state.throwIfFaulted();
    journal.label(LabelKind.JOURNAL, to.slab()).write(memory.buffer(), checksum, at);
    long millis = journal.aliveMillis();
    var block =
        new JournalBlock(
            words, to.ordinal(), to.nonce(), first, start, journal.flushed(), millis, sum);
    block.write(memory.buffer(), checksum, at);
    return block;
  }

  private void wrote(JournalSlab to, JournalBlock last, int bytes) {
    if (to.bytes() == 0) {
      slabs.add(to);
    }
    to.setBytes(to.bytes() + bytes);
    written = last.end();
    writtenSum = last.sum();
    writtenStart = last.start();
    long roomBytes = drive.geometry().slabBytes() - to.bytes();
    if (roomBytes > 0 && roomBytes < JournalBlock.BYTES) {
      closeSlab(this::writeNext);
    } else {
      open = roomBytes == 0 ? null : open;
      writeNext();
    }
  }

  private void closeSlab(Runnable done) {
    Slab slab = Objects.requireNonNull(open).slab();
    open = null;
    flash.finish(slab, ok -> done.run());
  }

  private void abandon(JournalSlab failed) {
    if (failed.bytes() == 0) {
      open = null;
      recycle(failed.slab(), this::writeNext);
    } else {
      closeSlab(this::writeNext);
    }
  }

  private void recycleAll(Queue<JournalSlab> released, Runnable done) {
    if (released.isEmpty()) {
      done.run();
    } else {
      recycle(released.remove().slab(), () -> recycleAll(released, done));
    }
  }

  private void recycle(Slab slab, Runnable done) {
    pool.recycle(
        slab,
        () -> {
          journal.logSlab(slab);
          done.run();
        });
  }

  private void endRound() {
    WriteRound ended = round;
    round = WriteRound.NONE;
    phase = RoundPhase.IDLE;
    if (ended.exists()) {
      boolean ok = !drive.isLost();
      if (ok) {
        journal.markFlushed(ended.end);
      }
      ended.waiters.forEach(done -> done.with(ok));
      journal.wakeWriter();
    }
  }
}
