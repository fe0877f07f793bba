package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.libssd.Probe;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DeviceOpenerTest {
  @ParameterizedTest
  @CsvSource({"108, 2", "1024, 4", "2048, 8", "1572864, 8"})
  void aSmallOpenChannelDriveGetsSmallSlabs(long driveMib, long slabMib) {
    var drive = new Probe(Probe.Kind.OPEN_CHANNEL, driveMib << 20);
    assertThat(DeviceOpener.defaultSlabBytes(drive)).isEqualTo(slabMib << 20);
  }
}
