package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.recovery.DeviceSurvey;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.libssd.contract.StrictZonedDrive;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;

class DeviceEraserTest {
  @Test
  void conventionalZonesBecomeBlankThoughTheyCannotBeReset() {
    var drive = new StrictZonedDrive(24, 64 << 10, 64 << 10, 8, 8);
    drive.zones.subList(0, 4).forEach(zone -> zone.condition = StrictZonedDrive.NO_POINTER);
    drive.zones.subList(0, 4).forEach(zone -> Arrays.fill(zone.data(), (byte) 0));
    var settings = Settings.builder().maxItemBytes(8 << 10).memoryBytes(8 << 20);
    try (var loop = new VirtualLoop()) {
      Engines.open(settings.build(), List.of(drive.open()), loop, 1).close();

      try (Device device = drive.open()) {
        DeviceEraser.eraseSlabs(device, loop);
      }

      try (Device device = drive.open()) {
        assertThat(DeviceSurvey.of(device, loop).isBlank()).isTrue();
      }
    }
  }
}
