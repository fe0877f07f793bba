package io.slabwise.emulator;

import static io.slabwise.libssd.IoStatus.OK;
import static io.slabwise.libssd.contract.Driver.randomBytes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;

import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.contract.Driver;
import java.util.Arrays;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class EmulatorPresetTest {
  @Test
  void thePaperDriveKeepsItsLunsAtSmallerSizesWhileItCan() {
    assertThat(EmulatorPreset.named("paper").spec(0).geometry().totalBytes())
        .isEqualTo(1536L << 30);
    assertThat(EmulatorPreset.PAPER.spec(30L << 30).geometry())
        .isEqualTo(new NandGeometry(12, 16, 20, 512, 16 << 10));
    assertThat(EmulatorPreset.PAPER.spec(1L << 30).geometry())
        .isEqualTo(new NandGeometry(12, 10, 1, 512, 16 << 10));
  }

  @Test
  void slabsShrinkWithTheDriveDownToOneBlock() {
    assertThat(servedGeometry(0).slabBytes()).isEqualTo(8 << 20);
    assertThat(servedGeometry(0).slabCount()).isEqualTo(128);
    assertThat(servedGeometry(32 << 20).slabBytes()).isEqualTo(2 << 20);
    assertThat(servedGeometry(32 << 20).slabCount()).isEqualTo(16);
  }

  @Test
  void saysWhatItCanDoInstead() {
    assertThatExceptionOfType(DeviceException.class)
        .isThrownBy(() -> EmulatorPreset.named("huge"))
        .withMessageEndingWith("use one of small, paper, conventional, fdp");
    for (long sizeBytes : new long[] {1 << 20, 1L << 50}) {
      assertThatExceptionOfType(DeviceException.class)
          .isThrownBy(() -> EmulatorPreset.SMALL.open(sizeBytes, 0))
          .withMessageEndingWith("from 16M to 512G");
    }
  }

  @Test
  void threadsReadASlabWhileAnotherFillsIt() {
    int unit = 16 << 10;
    byte[] data = randomBytes(1, 2 << 20);
    var appendedBytes = new AtomicInteger(unit);
    try (Device device = EmulatorPreset.SMALL.open(64 << 20, 0);
        var loop = NativeLoop.open()) {
      var writer = new Driver(device, loop);
      writer.append(0, 0, Arrays.copyOf(data, unit));
      Runnable followTheEnd =
          () -> {
            try (var ownLoop = NativeLoop.open()) {
              for (int end = 0; end < data.length; ) {
                end = appendedBytes.get();
                int start = Math.max(0, end - 3 * unit);
                assertThat(new Driver(device, ownLoop).read(0, start, end - start))
                    .isEqualTo(Arrays.copyOfRange(data, start, end));
              }
            }
          };
      var readers =
          IntStream.range(0, 3)
              .mapToObj(i -> CompletableFuture.runAsync(followTheEnd, r -> new Thread(r).start()))
              .toList();
      for (int end = unit; end < data.length; end = appendedBytes.addAndGet(unit)) {
        assertThat(writer.append(0, end, Arrays.copyOfRange(data, end, end + unit))).isEqualTo(OK);
      }
      readers.forEach(CompletableFuture::join);
    }
  }

  private static Geometry servedGeometry(long sizeBytes) {
    try (Device device = EmulatorPreset.SMALL.open(sizeBytes, 0)) {
      return device.geometry();
    }
  }
}
