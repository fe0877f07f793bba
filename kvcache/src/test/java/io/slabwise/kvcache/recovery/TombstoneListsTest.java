package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.boot.EngineEnvironment;
import io.slabwise.kvcache.boot.FlashEngine;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.format.SlabEntry;
import io.slabwise.kvcache.journal.HeapStateFiles;
import io.slabwise.kvcache.journal.StateFile;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.VirtualLoop;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Comparator;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class TombstoneListsTest {
  private static final int SLABS = 64;
  private static final int SLAB_BYTES = 64 << 10;
  private static final int CELLS = SLAB_BYTES / RecordLayout.MIN_BYTES;

  /** A bitmap for each slab takes all of this. */
  private static final int BITMAPS_BYTES = SLABS * CELLS / 8;

  /** What a scan found, and how many reads it made beyond those of the frames. */
  private record Found(long items, long classBytes, long reads) {}

  private final VirtualLoop loop = new VirtualLoop();
  private final HeapStateFiles states = new HeapStateFiles();
  private final SimulatedFile file = new SimulatedFile(SLABS, SLAB_BYTES, Faults.NONE);
  private final SplittableRandom random = new SplittableRandom(1);
  private Device device;
  private DeviceSurvey survey;
  private FlashDrives flash;
  private Drive drive;
  private long items;
  private long classBytes;

  @AfterEach
  void closeDevice() {
    device.close();
  }

  @Test
  void aTombstoneCountsExactlyWhenItIsNewerThanItsSlabsGeneration() {
    write(0, 1, 1);
    long[] generations = new long[SLABS + 2];
    var dead = new ArrayList<BitSet>();
    while (dead.size() < generations.length) {
      dead.add(new BitSet());
    }
    // As lists, the cells would take far more than this; folded, they fit.
    try (var lists = new TombstoneLists(flash, 4 * BITMAPS_BYTES);
        var bitmap = new TombstoneBitmap(SLAB_BYTES)) {
      for (long sequence = 1; sequence < 200_000; sequence++) {
        // The last two slabs lie past the drive's end.
        int slab = random.nextInt(generations.length);
        int cell = random.nextInt(CELLS);
        int choice = random.nextInt(1000);
        long[] entry = {JournalEntry.head(JournalEntry.TOMBSTONE, slab, cell), 0, 0, 0};
        if (choice < 20) {
          // Most of these repeat the slab's entry, as compaction does.
          if (choice < 2 || generations[slab] == 0) {
            generations[slab] = choice % 2 * sequence;
            dead.get(slab).clear();
          }
          new SlabEntry(generations[slab], 4096, 0, 0, false, false, false).write(slab, entry);
        } else if (choice < 40) {
          entry[0] = JournalEntry.head(JournalEntry.DEAD_RANGE, slab, cell);
          entry[1] = Math.min(CELLS, cell + random.nextInt(40));
          dead.get(slab).set(cell, (int) entry[1]);
        } else {
          dead.get(slab).set(cell);
        }
        lists.gather(drive, sequence, entry);
      }

      for (Slab slab : drive.slabs()) {
        lists.spread(slab, bitmap);
        var found = new BitSet();
        for (int cell = 0; cell < CELLS; cell++) {
          found.set(cell, bitmap.isDead((long) cell * RecordLayout.MIN_BYTES));
        }
        assertThat(found).isEqualTo(dead.get(slab.number()));
      }
    }
  }

  @Test
  void aFewTombstonesNeedNoSecondPassEvenWhereTheBitmapsOfAllSlabsDoNotFit() {
    write(2500, 2400, 1000);

    assertThat(scanTwice(BITMAPS_BYTES / 2)).containsOnly(new Found(items, classBytes, 0));
  }

  @Test
  void tombstonesThatOverflowTheirMemoryAreReadAgainInBatches() {
    write(60_000, 15_000, 40);

    assertThat(scanTwice(4 * BITMAPS_BYTES)).containsOnly(new Found(items, classBytes, 0));
    for (int scratchBytes : new int[] {0, BITMAPS_BYTES / 2}) {
      for (Found found : scanTwice(scratchBytes)) {
        assertThat(found).returns(items, Found::items).returns(classBytes, Found::classBytes);
        assertThat(found.reads()).isPositive();
      }
    }
  }

  @Test
  void slabsAreOrderedNewestFirst() {
    write(2500, 2400, 1000);
    for (Slab slab : drive.slabs()) {
      slab.beginGeneration(random.nextInt(4) == 0 ? 0 : random.nextLong(1L << 48), false);
    }

    try (var slabs = new SlabsNewestFirst(drive.slabs())) {
      assertThat(slabs)
          .isEqualTo(
              drive.slabs().stream()
                  .filter(slab -> slab.generation() != 0)
                  .sorted(Comparator.comparingLong(Slab::generation).reversed())
                  .toList());
    }
  }

  /** Sets keys in turn, stops the cache, and opens its drive. */
  private void write(int sets, int keys, int valueBytes) {
    Settings.Builder settings = Settings.builder();
    settings.memoryBytes(3 << 20);
    settings.maxItemBytes(4096);
    var world = new EngineEnvironment(loop, loop, random, states, 1, () -> {});
    Engine engine = FlashEngine.open(settings.build(), List.of(file.open()), world);
    try (engine;
        var client = new Client(engine, loop)) {
      for (int set = 0; set < sets; set++) {
        client.set("key" + set % keys, Client.value(set, valueBytes));
        loop.advance(100_000);
      }
    }
    items = engine.stats().get(Stat.CURR_ITEMS);
    classBytes = engine.stats().get(Stat.BYTES);
    device = file.open();
    survey = DeviceSurvey.of(device, loop);
    flash = new FlashDrives(List.of(device), List.of(survey.identity()), loop);
    drive = flash.drives().get(0);
  }

  private List<Found> scanTwice(long scratchBytes) {
    try (var lists = new TombstoneLists(flash, scratchBytes);
        var scan = new FrameScan(flash, lists, SLAB_BYTES)) {
      var state = new StateFile(states, device, drive.identity());
      RecoveredDrive recovered = new JournalReplay(flash, drive, survey, state, lists).keep();
      return List.of(scan(scan, recovered), scan(scan, recovered));
    }
  }

  private Found scan(FrameScan scan, RecoveredDrive recovered) {
    long[] expectedReads = {flash.stats().get(Stat.FLASH_READS)};
    var classBytes = new LongSummaryStatistics();
    scan.run(
        recovered,
        (slab, frame, tombstones) -> {
          expectedReads[0] += frame.offset() == 0 ? 2 : 1;
          IntStream.range(0, frame.records())
              .filter(record -> !tombstones.isDead(frame.offsetOf(record)))
              .forEach(
                  record -> classBytes.accept(SizeClass.bytes(frame.summary().sizeClass(record))));
          return true;
        });
    long reads = flash.stats().get(Stat.FLASH_READS) - expectedReads[0];
    return new Found(classBytes.getCount(), classBytes.getSum(), reads);
  }
}
