package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.DriveSpec;
import io.slabwise.emulator.EmulatedSsd;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.VirtualLoop;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Parallel flash is used in parallel. All times are the emulator's. */
class ChannelsTest {
  private static final int BLOCKS = 384;
  private static final int BLOCK_BYTES = 256 << 10;
  private static final int VALUE_BYTES = 4000;

  @ParameterizedTest
  @EnumSource(Settings.Profile.class)
  void twelveChannelsTakeSetsAtLeastEightTimesAsFastAsOne(Settings.Profile profile) {
    double speedUp = secondsForTwoFillings(1, profile) / secondsForTwoFillings(12, profile);
    System.out.printf("12 channels against 1, %s profile: %.1f times as fast%n", profile, speedUp);
    assertThat(speedUp).isGreaterThanOrEqualTo(8);
  }

  private static double secondsForTwoFillings(int channels, Settings.Profile profile) {
    var geometry = new NandGeometry(channels, 1, BLOCKS / channels, BLOCK_BYTES >> 14, 1 << 14);
    var nand = new Nand(geometry, Backing.memory());
    var ssd = EmulatedSsd.open(DriveSpec.of(geometry, NandTiming.PAPER), 0, nand);
    var settings = Settings.builder();
    settings.profile(profile);
    settings.memoryBytes(32 << 20);
    settings.maxItemBytes(VALUE_BYTES);
    var loop = new VirtualLoop();
    int sets = 2 * BLOCKS * (BLOCK_BYTES / VALUE_BYTES);
    try (Engine engine = Engines.open(settings.build(), List.of(ssd), loop, 1);
        var client = new Client(engine, loop)) {
      var value = Client.value(1, VALUE_BYTES);
      for (int key = 0; key < sets; key++) {
        client.set("key" + key, value);
        loop.poll();
      }
      double seconds = loop.nanoTime() / 1e9;
      assertThat(engine.stats().get(Stat.FLASH_ERASES)).isGreaterThan(BLOCKS * 3 / 4);
      assertThat(client.get("key" + (sets - 5000))).isEqualTo(value);
      return seconds;
    }
  }
}
