package io.slabwise.kvcache.journal;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.LifetimeClock;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.flash.SlabPool.SlabPurpose;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.JournalBlock.BlockCopy;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.VirtualLoop;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

/**
 * Writers go on while compaction reads a chunk, and may use up all the room that it saw. A chunk
 * holds more than the ring keeps spare, so its entries must wait until there is room again.
 */
class CompactionOverrunTest {
  private static final int SLAB_BYTES = 4 << 20;
  private static final int OLD_TOMBSTONES = 100_000;

  private final VirtualLoop loop = new VirtualLoop();
  private final Device device = new SimulatedFile(16, SLAB_BYTES, Faults.NONE).open();
  private final DeviceIdentity identity =
      new DeviceIdentity(1, 1, SLAB_BYTES, 16, 8, Mode.CACHE, 1, 4096);
  private final FlashDrives flash = new FlashDrives(List.of(device), List.of(identity), loop);
  private final SlabPool pool = new SlabPool(flash, Settings.DEFAULTS);

  @Test
  void aRingThatFillsDuringAReadLosesNoTombstone() {
    var addresses = new RecordAddresses(flash, 8, 1 << 20);
    try (flash;
        var touches = new Touches(addresses, 4096);
        var journals =
            new Journals(
                flash,
                pool,
                addresses,
                touches,
                0,
                Settings.DEFAULTS.guarantees(),
                new LifetimeClock(loop, loop::nanoTime),
                () -> {})) {
      Journal journal = resume(journals);
      Slab slab = pool.open(SlabPurpose.WRITES);
      journal.open(slab, false);
      for (int cell = 0; cell < OLD_TOMBSTONES; cell++) {
        journals.awaitRoom();
        journal.logTombstone(slab.id(), 32L * cell, 32);
      }
      // Entries that no longer matter push the journal on into a second slab.
      while (journal.tail() < 2 * StateFile.wordsPerSlab(SLAB_BYTES) * 3 / 4) {
        journals.awaitRoom();
        journal.set(JournalFact.RUN, 1);
      }
      journals.flushAndWait();

      assertThat(journals.forceCompaction()).isTrue();
      journals.compact(() -> {});
      assertThat(flash.isIdle()).as("a chunk is being read").isFalse();
      while (journals.haveRoomFor(2)) {
        journal.set(JournalFact.RUN, 1);
      }
      long fullTail = journal.tail();
      loop.runUntil(flash::isIdle);
      journals.compact(() -> {});
      assertThat(journal.tail()).isEqualTo(fullTail);

      loop.runUntil(
          () -> {
            journals.compact(() -> {});
            journals.write();
            return !journals.isCompacting() && flash.isIdle();
          });
      assertThat(tombstonesFrom(fullTail).cardinality()).isEqualTo(OLD_TOMBSTONES);
    }
  }

  private Journal resume(Journals journals) {
    flash.slabs().forEach(slab -> pool.adopt(slab, SlabState.FREE));
    var state = new StateFile(new HeapStateFiles(), device, identity);
    var from =
        new JournalResumePoint(
            flash.drives().get(0),
            state,
            false,
            List.of(),
            1,
            0,
            new long[0],
            0,
            new AliveTime(0, 0),
            Map.of());
    return journals.resume(from, 1, new SplittableRandom(1));
  }

  /** The cells of the tombstones on flash from a sequence on. */
  private BitSet tombstonesFrom(long sequence) {
    var cells = new BitSet();
    try (Memory memory = Memory.allocate(SLAB_BYTES)) {
      var checksum = new Checksum(memory.buffer());
      for (Slab slab : flash.slabs()) {
        if (slab.state() == SlabState.JOURNAL) {
          flash.await(done -> flash.read(slab, 0, memory, SLAB_BYTES, done));
          for (int at = 0; at < SLAB_BYTES; at += JournalBlock.BYTES) {
            BlockCopy copy = JournalBlock.find(memory.buffer(), checksum, at);
            if (copy != null && copy.block().end() > sequence) {
              JournalReader.visitAll(
                  copy.block().first(),
                  copy.block().words(),
                  word -> memory.buffer().getLong(copy.wordsAt() + word * Long.BYTES),
                  (position, entry) -> {
                    if (position >= sequence && JournalEntry.marksDead(entry[0])) {
                      cells.set((int) JournalEntry.low(entry[0]));
                    }
                  });
            }
          }
        }
      }
    }
    return cells;
  }
}
