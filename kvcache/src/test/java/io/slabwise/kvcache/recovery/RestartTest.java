package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.policy.CleaningRule;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.time.Duration;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;

/** What a restart on a real file keeps, and what it refuses. */
class RestartTest extends FileFixture {
  @Test
  void aCleanStopKeepsEveryItemWhateverTheNewSettings() throws IOException {
    fill();
    settings.sizeBytes(Settings.AUTO);
    settings.slabBytes(Settings.AUTO);
    settings.threads(3);
    settings.memoryBytes(2 * settings.build().memoryBytes());
    settings.gc(CleaningRule.LOCALITY);
    settings.ops(Settings.ProvisioningRule.STATIC);
    settings.layout(Settings.Layout.CLASSES);

    assertThat(audit().misses()).isZero();
    assertThat(log.text()).doesNotContain("WARN", "ERROR");
  }

  @Test
  void aKillKeepsTheItemsAndTheDeletes() throws IOException {
    fill();
    deleteSomeAndDie();

    assertThat(inspect().cleanStop()).isFalse();
    assertThat(audit().misses()).isZero();
  }

  @Test
  void anotherSlabSizeOrModeIsRefusedWithTheRemedy() throws IOException {
    fill();
    settings.sizeBytes(2 * SLABS * SLAB_BYTES);
    settings.slabBytes(2 * SLAB_BYTES);
    assertRefusedUntouched(this::audit, "--slab-size 64K");
    settings.sizeBytes(Settings.AUTO);
    settings.slabBytes(Settings.AUTO);
    settings.mode(Mode.STORE);
    assertRefusedUntouched(this::audit, "--mode cache");
  }

  @Test
  void aNewerFormatIsRefusedInWhicheverSlabItShows() throws IOException {
    fill();
    for (long position : new long[] {startsOf(Inspection.SlabUse.RECORDS)[2], 0}) {
      var bytes =
          ByteBuffer.wrap(Files.readAllBytes(file()), (int) position, DeviceLabel.BYTES).slice();
      var copy = ByteBuffer.allocate(DeviceLabel.BYTES).order(ByteOrder.LITTLE_ENDIAN).put(bytes);
      DeviceLabel old = DeviceLabel.read(copy, new Checksum(copy), 0);
      new DeviceLabel(DeviceLabel.VERSION + 1, old.kind(), old.identity(), old.slab(), old.run())
          .write(copy, new Checksum(copy), 0);
      overwrite(position, copy);

      assertRefusedUntouched(this::audit, "upgrade slabwise");
      assertRefusedUntouched(this::inspect, "upgrade slabwise");
    }
  }

  @Test
  void aCacheThatWasDownForTooLongStartsEmpty() throws Exception {
    fill();
    settings.maxDowntime(null);
    assertThat(audit().misses()).isZero();

    settings.maxDowntime(Duration.ofMillis(1));
    Thread.sleep(5);
    assertThat(audit().misses()).isEqualTo(held.size());
    assertThat(log.text()).contains("--max-downtime");
  }

  @Test
  void aStoreIsKeptHoweverLongItWasDown() throws Exception {
    settings.mode(Mode.STORE);
    settings.maxDowntime(Duration.ofMillis(1));
    fill();
    Thread.sleep(5);

    assertThat(audit()).returns(0, Audit::misses).returns(0, Audit::errors);
  }

  @Test
  void inspectCountsTheItemsAndWritesNothing() throws IOException {
    fill();
    byte[] device = Files.readAllBytes(file());
    byte[] state = Files.readAllBytes(stateFile());

    Inspection inspection = inspect();

    assertThat(inspection.items()).isEqualTo(held.size());
    assertThat(inspection.checkedRecords()).isEqualTo(KEYS + KEYS / 10);
    assertThat(inspection.cleanStop()).isTrue();
    assertThat(inspection.isDamaged()).isFalse();
    assertThat(Files.readAllBytes(file())).isEqualTo(device);
    assertThat(Files.readAllBytes(stateFile())).isEqualTo(state);
  }

  @Test
  void formatErasesOnlyWhenForced() throws IOException {
    fill();
    assertRefusedUntouched(() -> Engines.format(file(), settings.build(), false), "--force");

    Engines.format(file(), settings.build(), true);

    assertThat(audit().misses()).isEqualTo(held.size());
  }

  private void assertRefusedUntouched(ThrowingCallable start, String remedy) throws IOException {
    byte[] before = Files.readAllBytes(file());
    assertThatThrownBy(start).isInstanceOf(ConfigException.class).hasMessageContaining(remedy);
    assertThat(Files.readAllBytes(file())).isEqualTo(before);
  }
}
