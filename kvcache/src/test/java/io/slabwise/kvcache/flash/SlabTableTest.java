package io.slabwise.kvcache.flash;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.SlabEntry;
import io.slabwise.kvcache.policy.FullSlabListener;
import io.slabwise.kvcache.policy.LearnedCleaning;
import io.slabwise.kvcache.policy.SlabQueue;
import io.slabwise.kvcache.policy.UseStates;
import io.slabwise.kvcache.policy.WorthModel;
import io.slabwise.kvcache.policy.WriteOrder;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.SlabReport;
import io.slabwise.libssd.VirtualLoop;
import java.lang.management.ManagementFactory;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/**
 * The table, the pool and the queues at the size of a large drive, which is never read or written.
 */
class SlabTableTest {
  private static final int SLAB_BYTES = 8 << 20;
  private static final int RECORD_BYTES = 1024;
  private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

  private static FlashDrives drive(int slabs, long slabBytes) {
    var device =
        new ForwardingDevice(new SimulatedFile(1, 4096, Faults.NONE).open()) {
          private final Geometry geometry =
              new Geometry(slabs + 5, slabBytes, 4096, 4096, 1, 1, 8, false);
          private final SlabReport unknown = new SlabReport(SlabReport.UNKNOWN, 0, false);

          @Override
          public Geometry geometry() {
            return geometry;
          }

          @Override
          public SlabReport report(int slab) {
            return unknown;
          }
        };
    var identity = new DeviceIdentity(1, 1, slabBytes, slabs, 8, Mode.CACHE, 1, 4096);
    return new FlashDrives(List.of(device), List.of(identity), new VirtualLoop());
  }

  private static void fill(Slab slab, long generation) {
    int records = SLAB_BYTES / (RECORD_BYTES + FrameSummary.ENTRY_BYTES);
    slab.beginGeneration(generation, false);
    slab.countFrame(
        new FrameHeader(SLAB_BYTES, records * RECORD_BYTES, records, 0, false),
        (long) records * RECORD_BYTES);
    slab.extend(SLAB_BYTES, Slab.NEVER);
  }

  private static FullSlabTracker allFull(
      FlashDrives flash, List<? extends FullSlabListener> listeners) {
    var pool = new SlabPool(flash, Settings.DEFAULTS);
    for (Slab slab : flash.slabs()) {
      fill(slab, slab.id() + 1);
      pool.adopt(slab, SlabState.FULL);
    }
    pool.fullSlabs().start(listeners);
    return pool.fullSlabs();
  }

  @Test
  void aSlabTakesNoMoreMemoryThanIsPlannedForIt() {
    int slabs = 1_000_000;
    long heapBytes = THREADS.getCurrentThreadAllocatedBytes();
    try (FlashDrives flash = drive(slabs, SLAB_BYTES)) {
      new SlabPool(flash, Settings.DEFAULTS);
      new LearnedCleaning(new WorthModel(UseStates.SIX_BITS), new WriteOrder(0))
          .listeners()
          .forEach(queue -> queue.start(flash.table()));
      // The cleaner has four queues of its own, and the sweeper one.
      IntStream.range(0, 5).forEach(i -> new SlabQueue(slab -> 0).start(flash.table()));

      double plannedBytes = SlabTable.BYTES_PER_SLAB + LearnedCleaning.BYTES_PER_SLAB;
      assertThat(flash.table().allocatedBytes() / (double) slabs)
          .isBetween(plannedBytes - 1, plannedBytes);
      assertThat(THREADS.getCurrentThreadAllocatedBytes() - heapBytes).isLessThan(4L * slabs);
    }
  }

  @Test
  void aDriveHasTheSlabsOfItsIdentityThoughItsDeviceIsLonger() {
    try (FlashDrives flash = drive(20, SLAB_BYTES)) {
      assertThat(flash.slabs()).hasSize(20).isEqualTo(flash.drives().get(0).slabs());
      assertThat(flash.drives().get(0).geometry().slabCount()).isEqualTo(20);
    }
  }

  @Test
  void theLastSlabOfAHugeDriveKeepsAllThatTheJournalSaysOfIt() {
    try (FlashDrives flash = drive(40_000_000, 64L << 30)) {
      var entry =
          new SlabEntry((1L << 48) - 1, 64L << 30, Slab.NEVER, Integer.MAX_VALUE, true, true, true);
      Slab last = flash.slabs().get(39_999_999);
      last.restore(entry);
      for (int frame = 0; frame < 1024; frame++) {
        last.countFrame(new FrameHeader(64 << 20, (64 << 20) - 4096, 1, 0, false), 96 << 20);
      }
      IntStream.range(0, 256).forEach(record -> last.countDead(96 << 20));

      assertThat(last.toEntry()).isEqualTo(entry);
      assertThat(last.liveShare()).isBetween(0.749, 0.751);
      assertThat(flash.slabs().get(39_999_999 - (1 << 25)).toEntry())
          .isEqualTo(new SlabEntry(0, 0, 0, 0, false, false, false));
    }
  }

  @Test
  void aFlushEmptiesEverySlabAtOnceAndTheQueuesHearOfAFewAtATime() {
    int[] scored = {0};
    var emptiest =
        new SlabQueue(
            slab -> {
              scored[0]++;
              return slab.liveShare();
            });
    try (FlashDrives flash = drive(100_000, SLAB_BYTES)) {
      FullSlabTracker full = allFull(flash, List.of(emptiest));
      Drive drive = flash.drives().get(0);
      Slab first = flash.slabs().get(0);
      long seed = first.seed();
      first.countDead(RECORD_BYTES);
      assertThat(drive.deadRecords()).isEqualTo(1);
      scored[0] = 0;

      full.clearAll();
      full.catchUp();

      assertThat(scored[0]).isBetween(1, 2000);
      assertThat(first.seed()).isNotEqualTo(seed);
      assertThat(flash.slabs())
          .allMatch(
              slab ->
                  slab.toEntry().equals(new SlabEntry(0, 0, 0, 0, false, false, false))
                      && slab.liveRecords() == 0);
      assertThat(List.of(full.liveBytes(), drive.liveRecords(), drive.deadRecords()))
          .containsOnly(0L);
      IntStream.range(0, 100).forEach(step -> full.catchUp());
      assertThat(emptiest.first(0)).isEqualTo(first);

      full.takeForCleaning(first);
      fill(first, 100_001);
      assertThat(drive.liveRecords()).isEqualTo(first.liveRecords()).isPositive();
      assertThat(full.liveBytes()).isZero();
    }
  }

  @Test
  void theTotalsMissNoDeathWhileAnotherThreadCountsThem() {
    try (FlashDrives flash = drive(1000, SLAB_BYTES)) {
      FullSlabTracker full = allFull(flash, List.of());
      long classBytes = full.liveClassBytes();
      var random = new SplittableRandom(1);
      int deaths = 2_000_000;

      var requests =
          CompletableFuture.runAsync(
              () ->
                  random
                      .ints(deaths, 0, 1000)
                      .forEach(id -> flash.table().countDead(id, RECORD_BYTES)));
      while (!requests.isDone()) {
        full.catchUp();
      }
      requests.join();
      full.catchUp();

      assertThat(full.liveClassBytes()).isEqualTo(classBytes - (long) deaths * RECORD_BYTES);
      assertThat(flash.drives().get(0).deadRecords()).isEqualTo(deaths);
    }
  }
}
