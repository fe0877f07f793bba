package io.slabwise.emulator;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.jna.Pointer;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.openchannel.ChunkInfo;
import io.slabwise.libssd.openchannel.OpenChannelDevice;
import io.slabwise.libssd.openchannel.nvme.OpenChannelDetector;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Stands in for Linux and an open-channel drive behind the ioctl call. It decodes each argument's
 * raw bytes, sharing no constant with the code under test, and runs the command on emulated flash.
 * No count is a power of two, so the addresses have holes; and they need more than 32 bits.
 */
final class FakeKernel extends IoctlOnlyDevice {
  static final int SECTOR = 4096;
  static final int CHUNK_SECTORS = 96;

  private static final int NAMESPACE = 7;
  private static final int METADATA_BYTES = 16;
  private static final NandGeometry FLASH = new NandGeometry(3, 3, 5, 24, 4 * SECTOR);

  final Map<String, String> attributes = new HashMap<>();
  final ByteBuffer namespace = ByteBuffer.allocate(4096).order(ByteOrder.LITTLE_ENDIAN);
  final ByteBuffer geometry = ByteBuffer.allocate(4096).order(ByteOrder.LITTLE_ENDIAN);
  final List<Integer> adminOpcodes = new ArrayList<>();
  final Nand nand;
  boolean absoluteWritePointers;
  int readStatus;
  int errno;

  /** How many of the next writes fail as "go on at the next unit", leaving the chunk open. */
  int skippedWrites;

  private final boolean lightNvm;
  private final EmulatedFirmware firmware;
  private final List<Throwable> violations = new ArrayList<>();

  FakeKernel(boolean lightNvm) {
    this.lightNvm = lightNvm;
    nand = new Nand(FLASH, Backing.memory());
    var spec = new DriveSpec("fake", FLASH, NandTiming.FAST, 2, 3, 4, false);
    firmware = new EmulatedFirmware(spec, nand);
    attributes.put("queue/max_hw_sectors_kb", "512");
    attributes.put("queue/max_segments", lightNvm ? "127" : "20");
    if (lightNvm) {
      attributes.put("lightnvm/version", "2.0");
    }
    namespace.put(26, (byte) 1).put(130, (byte) 9).put(384, (byte) 1);
    namespace.putShort(132, (short) METADATA_BYTES).put(134, (byte) 12);
    geometry.put(0, (byte) 2).put(8, new byte[] {2, 4, 16, 12});
    geometry.putShort(64, (short) 3).putShort(66, (short) 3).putInt(68, 5);
    geometry.putInt(72, CHUNK_SECTORS).putInt(128, 4).putInt(132, 8).putInt(136, 12);
    geometry.putInt(140, 6).putInt(144, 4);
  }

  Device open(long sizeBytes, boolean readOnly) {
    return new OpenChannelDevice(
        OpenChannelDetector.find(this).orElseThrow(), new DeviceOptions(sizeBytes, 0, readOnly));
  }

  /** Ioctls run on other threads, where a failed assertion would pass for a fault. */
  synchronized void verifyAndFree() {
    nand.close();
    assertThat(violations).isEmpty();
  }

  @Override
  public Optional<String> attribute(String name) {
    return Optional.ofNullable(attributes.get(name));
  }

  @Override
  public synchronized int ioctl(long request, Memory argument) {
    if (request == 0x4E40) {
      return NAMESPACE;
    }
    try {
      if (errno != 0) {
        return -errno;
      }
      if (request == 0xC0404C42L && lightNvm) {
        return submitVio(at(argument.address(), 64));
      }
      assertThat(request).isIn(0xC0484E41L, 0xC0484E43L);
      ByteBuffer command = at(argument.address(), 72);
      assertThat(command.getInt(4)).isEqualTo(NAMESPACE);
      int status = request == 0xC0484E41L ? admin(command) : io(command);
      int doNotRetry = 0x4000;
      return status == 0 ? 0 : status | doNotRetry;
    } catch (RuntimeException | AssertionError violation) {
      violations.add(violation);
      return -22;
    }
  }

  private int admin(ByteBuffer command) {
    int opcode = command.get(0) & 0xFF;
    adminOpcodes.add(opcode);
    ByteBuffer data = dataOf(command.getLong(24), command.getInt(36));
    if (opcode == 0x06) {
      assertThat(command.getInt(40)).as("CNS").isZero();
      data.put(namespace.array());
    } else if (opcode == 0xE2) {
      data.put(geometry.array());
    } else {
      assertThat(opcode).isEqualTo(0x02);
      assertThat((int) command.getChar(40)).as("log page").isEqualTo(0xCA);
      assertThat((command.getInt(42) + 1) * 4).as("log length").isEqualTo(data.capacity());
      for (int start = 0; start < data.capacity(); start += 32) {
        describe((int) (command.getLong(48) + start) / 32, data, start);
      }
    }
    return 0;
  }

  private void describe(int chunk, ByteBuffer log, int start) {
    ChunkInfo info = firmware.describe(chunk);
    long firstLba = (long) (chunk / 15) << 32 | (long) (chunk / 5 % 3) << 28 | (chunk % 5) << 12;
    int state =
        switch (info.state()) {
          case FREE -> 1;
          case CLOSED -> 2;
          case OPEN -> 4;
          case OFFLINE -> 8;
        };
    log.put(start, new byte[] {(byte) state, 1, (byte) info.wear()});
    log.putLong(start + 8, firstLba).putLong(start + 16, CHUNK_SECTORS);
    log.putLong(start + 24, info.writtenBytes() / SECTOR + (absoluteWritePointers ? firstLba : 0));
  }

  private int io(ByteBuffer command) {
    int opcode = command.get(0);
    if (opcode == 0x00) {
      return 0;
    }
    assertThat(lightNvm).as("scalar data command under LightNVM").isFalse();
    ByteBuffer data = dataOf(command.getLong(24), command.getInt(36));
    if (opcode == 0x09) {
      assertThat(command.getInt(40)).as("ranges - 1").isZero();
      assertThat(command.getInt(44)).as("deallocate").isEqualTo(4);
      assertThat(data.getInt(4)).isEqualTo(CHUNK_SECTORS);
      return reset(data.getLong(8));
    }
    int sectors = command.getInt(48) + 1;
    assertThat(opcode).isIn(0x01, 0x02);
    assertThat(data.capacity()).isEqualTo(sectors * SECTOR);
    checkMetadata(command.getLong(16), command.getInt(32), sectors);
    return opcode == 0x01 ? write(command.getLong(40), data) : read(command.getLong(40), data);
  }

  private int submitVio(ByteBuffer vio) {
    int opcode = vio.get(0) & 0xFF;
    int count = vio.getChar(4) + 1;
    assertThat(vio.get(1)).as("flags").isZero();
    assertThat(count).isLessThanOrEqualTo(64);
    long lba = vio.getLong(24);
    if (count > 1) {
      ByteBuffer list = at(lba, count * 8);
      lba = list.getLong(0);
      for (int i = 0; i < count; i++) {
        assertThat(list.getLong(i * 8)).isEqualTo(lba + i);
      }
    }
    int status;
    if (opcode == 0x90) {
      assertThat(count).isOne();
      assertThat(vio.getLong(16)).as("data address").isZero();
      status = reset(lba);
    } else {
      assertThat(opcode).isIn(0x91, 0x92);
      checkMetadata(vio.getLong(8), vio.getInt(32), count);
      ByteBuffer data = dataOf(vio.getLong(16), count * SECTOR);
      status = opcode == 0x91 ? write(lba, data) : read(lba, data);
    }
    if (status == 0) {
      return 0;
    }
    vio.putInt(48, status);
    return -5;
  }

  private int read(long lba, ByteBuffer to) {
    return firmware.read(chunkOf(lba), offsetOf(lba), to, 0, to.capacity()) ? readStatus : 0x287;
  }

  private int write(long lba, ByteBuffer from) {
    if (skippedWrites > 0) {
      skippedWrites--;
      firmware.write(chunkOf(lba), offsetOf(lba), ByteBuffer.allocate(4 * SECTOR), 0, 4 * SECTOR);
      return 0x2F0;
    }
    return firmware.write(chunkOf(lba), offsetOf(lba), from, 0, from.capacity()) ? 0 : 0x2F1;
  }

  private int reset(long lba) {
    assertThat(offsetOf(lba)).isZero();
    return firmware.reset(chunkOf(lba)) ? 0 : 0x2C0;
  }

  private ByteBuffer dataOf(long address, int bytes) {
    assertThat(bytes / SECTOR).isLessThan(Integer.parseInt(attributes.get("queue/max_segments")));
    return at(address, bytes);
  }

  private static void checkMetadata(long address, int bytes, int sectors) {
    assertThat(bytes).isEqualTo(sectors * METADATA_BYTES);
    assertThat(at(address, bytes)).isEqualTo(ByteBuffer.allocate(bytes));
  }

  private static int chunkOf(long lba) {
    long group = lba >>> 32;
    long unit = lba >>> 28 & 0xF;
    long chunk = lba >>> 12 & 0xFFFF;
    assertThat(group < 3 && unit < 3 && chunk < 5).as("LBA %x exists", lba).isTrue();
    return (int) (group * 15 + unit * 5 + chunk);
  }

  private static int offsetOf(long lba) {
    return (int) (lba & 0xFFF) * SECTOR;
  }

  private static ByteBuffer at(long address, int bytes) {
    assertThat(address).isNotZero();
    return new Pointer(address).getByteBuffer(0, bytes).order(ByteOrder.LITTLE_ENDIAN);
  }
}
