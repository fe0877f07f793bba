package io.slabwise.libssd.block;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.WriteStreams;
import io.slabwise.libssd.linux.BlockDevice;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class WriteStreamsTest {
  private static final String COUNT = "queue/max_write_streams";
  private static final String UNIT = "queue/write_stream_granularity";

  @Test
  void takesTheNumberAndTheReclaimUnitFromSysfs() {
    assertThat(detect(Map.of(COUNT, "8", UNIT, "4294967295"), true))
        .isEqualTo(new WriteStreams(8, 4294967295L, ""));
    assertThat(detect(Map.of(COUNT, "8", UNIT, "0"), true)).isEqualTo(new WriteStreams(8, 0, ""));
    assertThat(detect(Map.of(COUNT, "256"), true)).isEqualTo(new WriteStreams(255, 0, ""));
  }

  @Test
  void saysWhyABlockDeviceHasNone() {
    assertNone(detect(Map.of(), true), "/sys");
    assertNone(detect(Map.of("size", "8"), true), "Linux 6.16");
    assertNone(detect(Map.of(COUNT, "0"), true), "no FDP");
    assertNone(detect(Map.of(COUNT, "0", "dm/name", "volume"), true), "device-mapper");
    assertNone(detect(Map.of(COUNT, "0", "md/level", "raid0"), true), "RAID");
    assertNone(detect(Map.of("../" + COUNT, "8", "partition", "1"), true), "partition");
    assertNone(detect(Map.of(COUNT, "8"), false), "buffered");
  }

  @Test
  void aFileHasNoneAndNamingOneIsABug(@TempDir Path folder) {
    try (Device device =
            Devices.open(folder.resolve("slabs"), new DeviceOptions(4096, 4096, false));
        Memory memory = Memory.allocate(4096);
        NativeLoop loop = NativeLoop.open()) {
      assertNone(device.writeStreams(loop), "file");
      for (int stream : new int[] {-1, 1}) {
        assertThatThrownBy(() -> device.append(loop, 0, 0, memory, 0, 4096, stream, status -> {}))
            .isInstanceOf(IndexOutOfBoundsException.class);
      }
    }
  }

  private static void assertNone(WriteStreams streams, String reason) {
    assertThat(streams.count()).isZero();
    assertThat(streams.reasonForNone()).contains(reason);
  }

  private static WriteStreams detect(Map<String, String> sysfs, boolean isDirect) {
    InvocationHandler onlyAttributes =
        (device, method, arguments) ->
            method.isDefault()
                ? InvocationHandler.invokeDefault(device, method, arguments)
                : Optional.ofNullable(sysfs.get((String) arguments[0]));
    Class<?>[] types = {BlockDevice.class};
    return WriteStreamDetector.detect(
        (BlockDevice) Proxy.newProxyInstance(types[0].getClassLoader(), types, onlyAttributes),
        isDirect);
  }
}
