package io.slabwise.libssd.guest;

import static io.slabwise.libssd.IoStatus.OK;
import static io.slabwise.libssd.contract.Driver.randomBytes;
import static io.slabwise.libssd.guest.GuestDrive.FDP;
import static io.slabwise.libssd.guest.GuestDrive.PLAIN;
import static io.slabwise.libssd.guest.GuestDrive.SLAB_BYTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.WriteStreams;
import io.slabwise.libssd.block.PlainDevice;
import io.slabwise.libssd.contract.Driver;
import io.slabwise.libssd.linux.DeviceFile;
import io.slabwise.libssd.linux.DeviceFileOpener;
import io.slabwise.libssd.linux.LinuxLoop;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Write streams through a kernel that has them, as QEMU's FDP drive counts them. */
@Tag("fdp")
class WriteStreamsIT {
  private static final DeviceOptions WHOLE = new DeviceOptions(0, SLAB_BYTES, false);
  private static final int HANDLES = 8;
  private static final int BLOCK = 4096;
  private static final long NVME_IOCTL_IO_CMD = 0xC0484E43L;
  private static final int IO_MANAGEMENT_RECEIVE = 0x12;
  private static final int HANDLE_STATUS = 1;

  @AutoClose private final NativeLoop loop = NativeLoop.open();
  @AutoClose private final Memory memory = Memory.allocate(SLAB_BYTES);

  @Test
  void eachStreamReachesItsOwnHandle() throws Exception {
    byte[] data = randomBytes(1, SLAB_BYTES);
    memory.buffer().put(0, data);
    long[] before = freeBlocks();
    try (Device device = FDP.open()) {
      assertThat(device.writeStreams(loop)).isEqualTo(new WriteStreams(HANDLES, 1 << 30, ""));
      for (int stream = 1; stream <= HANDLES; stream++) {
        append(device, loop, stream, stream * 32, stream);
      }
      assertThat(new Driver(device, loop).read(HANDLES, 0, SLAB_BYTES)).isEqualTo(data);
      assertThatThrownBy(() -> append(device, loop, 0, 1, HANDLES + 1))
          .isInstanceOf(IndexOutOfBoundsException.class);
    }
    assertThat(blocksSince(before)).containsExactly(32, 64, 96, 128, 160, 192, 224, 256);
  }

  /** The drive gives a write without a stream to its first handle. */
  @Test
  void aWriteDoesNotInheritTheStreamOfAnEarlierOne() throws Exception {
    int moreThanARing = 300;
    long[] before = freeBlocks();
    try (Device device = FDP.open()) {
      for (int stream : new int[] {3, WriteStreams.NO_HINT}) {
        for (int i = 0; i < moreThanARing; i++) {
          append(device, loop, 0, 1, stream);
        }
      }
    }
    assertThat(blocksSince(before)).containsExactly(300, 0, 300, 0, 0, 0, 0, 0);
  }

  @Test
  void theThreadPoolWritesWithoutStreamsAndSaysSo() throws Exception {
    long[] before = freeBlocks();
    try (Device device = FDP.open();
        IoLoop pool = new LinuxLoop(false)) {
      assertThat(device.writeStreams(pool).count()).isZero();
      assertThat(device.writeStreams(pool).reasonForNone()).contains("thread pool");
      append(device, pool, 0, 5, 3);
    }
    assertThat(blocksSince(before)).containsExactly(5, 0, 0, 0, 0, 0, 0, 0);
  }

  @Test
  void anOrdinaryDriveAndAPartitionHaveNone() throws Exception {
    try (Device device = PLAIN.open()) {
      assertThat(device.writeStreams(loop).reasonForNone()).contains("no FDP");
    }
    Shell.run("addpart %s 1 2048 8192".formatted(FDP.path()));
    try (Device device = Devices.open(Path.of(FDP.path() + "p1"), WHOLE)) {
      assertThat(device.writeStreams(loop).reasonForNone()).contains("partition");
    } finally {
      Shell.run("delpart %s 1".formatted(FDP.path()));
    }
  }

  @Test
  void aStreamThatTheKernelRejectsEndsTheUseOfStreams() throws Exception {
    long[] before = freeBlocks();
    DeviceFile file = DeviceFileOpener.open(FDP.path(), WHOLE);
    try (Device device = PlainDevice.open(file, WHOLE)) {
      var driver = new Driver(device, loop);
      assertThat(driver.run(done -> file.write(loop, 0, memory, 0, BLOCK, HANDLES + 1, done)))
          .isEqualTo(OK);
      assertThat(device.writeStreams(loop).reasonForNone()).contains("rejected");
      append(device, loop, 1, 1, 3);
    }
    assertThat(blocksSince(before)).containsExactly(2, 0, 0, 0, 0, 0, 0, 0);
  }

  private void append(Device device, IoLoop on, int slab, int blocks, int stream) {
    var driver = new Driver(device, on);
    assertThat(
            driver.run(done -> device.append(on, slab, 0, memory, 0, blocks * BLOCK, stream, done)))
        .isEqualTo(OK);
  }

  private static long[] blocksSince(long[] freeBefore) throws IOException {
    long[] blocks = freeBlocks();
    Arrays.setAll(blocks, handle -> freeBefore[handle] - blocks[handle]);
    return blocks;
  }

  /** The room left in each handle's reclaim unit, as {@code nvme fdp status} shows it. */
  private static long[] freeBlocks() throws IOException {
    int bytes = 16 + 32 * HANDLES;
    try (DeviceFile drive = DeviceFileOpener.peek(FDP.path());
        Memory command = Memory.allocate(72);
        Memory status = Memory.allocate(bytes)) {
      command.buffer().putInt(0, IO_MANAGEMENT_RECEIVE).putInt(4, /* namespace */ 1);
      command.buffer().putLong(24, status.address()).putInt(36, bytes);
      command.buffer().putInt(40, HANDLE_STATUS).putInt(44, bytes / 4 - 1);
      assertThat(drive.ioctl(NVME_IOCTL_IO_CMD, command)).isZero();
      return IntStream.range(0, HANDLES)
          .mapToLong(handle -> status.buffer().getLong(16 + 32 * handle + 8))
          .toArray();
    }
  }
}
