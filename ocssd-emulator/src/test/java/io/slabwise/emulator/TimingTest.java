package io.slabwise.emulator;

import static io.slabwise.libssd.IoStatus.OK;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.libssd.contract.Driver;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntUnaryOperator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** LUN and channel time, in virtual time on the paper's geometry. */
class TimingTest {
  private static final int PAGE = 16 << 10;
  private static final int SLAB = 8 << 20;
  private static final long PAGE_TRANSFER_NANOS = 40_960;
  private static final long SECTOR_READ_NANOS = 50_000 + PAGE_TRANSFER_NANOS / 4;
  private static final long PAGE_WRITE_NANOS = PAGE_TRANSFER_NANOS + 600_000;

  private final VirtualLoop loop = new VirtualLoop();
  private final Memory memory = Memory.allocate(SLAB);
  private final DriveSpec spec =
      DriveSpec.of(new NandGeometry(12, 16, 16, 512, PAGE), NandTiming.PAPER);
  private final Device device =
      EmulatedSsd.open(spec, 0, new Nand(spec.geometry(), Backing.none()));
  private final Driver driver = new Driver(device, loop);

  @AfterEach
  void free() {
    memory.close();
  }

  @Test
  void anIdleDriveTakesTheDatasheetTimes() {
    assertThat(nanosOf(() -> driver.append(0, 0, new byte[PAGE]))).isEqualTo(PAGE_WRITE_NANOS);
    assertThat(nanosOf(() -> driver.read(0, 0, 4096))).isEqualTo(SECTOR_READ_NANOS);
    assertThat(nanosOf(() -> driver.erase(0))).isEqualTo(5_000_000);
  }

  @Test
  void channelsWorkInParallel() {
    assertThat(nanosToAppendPages(12, i -> i)).isEqualTo(PAGE_WRITE_NANOS);
  }

  @Test
  void lunsOfOneChannelShareOnlyItsTransfers() {
    assertThat(nanosToAppendPages(16, i -> 12 * i)).isEqualTo(16 * PAGE_TRANSFER_NANOS + 600_000);
  }

  @Test
  void aLunDoesOneThingAtATime() {
    assertThat(nanosToAppendPages(16, i -> 192 * i)).isEqualTo(PAGE_TRANSFER_NANOS + 16 * 600_000);
  }

  @Test
  void aLongAppendDelaysAReadByOneCommandAtMost() {
    int sameChannel = 12;
    int sameLun = 192;
    driver.append(sameChannel, 0, new byte[PAGE]);
    driver.append(sameLun, 0, new byte[PAGE]);
    device.append(loop, 0, 0, memory, 0, SLAB, status -> {});
    loop.poll();

    assertThat(nanosOf(() -> driver.read(sameChannel, 0, 4096)))
        .isBetween(SECTOR_READ_NANOS + 1, SECTOR_READ_NANOS + 4 * PAGE_TRANSFER_NANOS);
    assertThat(nanosOf(() -> driver.read(sameLun, 0, 4096)))
        .isBetween(600_000L, SECTOR_READ_NANOS + 4 * PAGE_WRITE_NANOS);
  }

  @Test
  void aReadThatWaitsForItsLunLeavesTheChannelFree() {
    for (int slab : new int[] {0, 192, 12}) {
      driver.append(slab, 0, new byte[PAGE]);
    }
    device.erase(loop, 0, status -> {});
    loop.poll();
    device.read(loop, 192, 0, memory, 0, PAGE, status -> {});

    assertThat(nanosOf(() -> driver.read(12, 0, 4096))).isEqualTo(SECTOR_READ_NANOS);
  }

  private long nanosToAppendPages(int count, IntUnaryOperator slabOf) {
    List<Object> heard = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      device.append(loop, slabOf.applyAsInt(i), 0, memory, 0, PAGE, heard::add);
    }
    long nanos = nanosOf(() -> loop.runUntil(() -> heard.size() == count));
    assertThat(heard).containsOnly(OK);
    return nanos;
  }

  private long nanosOf(Runnable action) {
    long startNanos = loop.nanoTime();
    action.run();
    return loop.nanoTime() - startNanos;
  }
}
