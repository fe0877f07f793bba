package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.recovery.Inspection.SlabUse;
import io.slabwise.kvcache.testing.Client;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.StandardCopyOption;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Damage to real files is logged and counted, and costs only what cannot be trusted. */
class BadInputTest extends FileFixture {
  private static final int ITEMS_PER_SLAB = SLAB_BYTES / VALUE_BYTES;

  @Test
  void aFlippedBitInAValueCostsThatItem() throws IOException {
    fill();
    flipBit(file(), positionOfValue(20) + 5);

    assertThat(inspect().damagedRecords()).isOne();
    assertThat(auditDamage("is damaged").misses()).isOne();
  }

  @Test
  void aFlippedBitInAFrameHeaderCostsNothing() throws IOException {
    fill();
    flipBit(file(), startsOf(SlabUse.RECORDS)[0] + 66);

    assertThat(auditDamage("is damaged").misses()).isZero();
  }

  @Test
  void aFlippedBitInTheJournalCostsNothing() throws IOException {
    fill();
    for (long start : startsOf(SlabUse.JOURNAL)) {
      flipBit(file(), start + 130);
    }

    assertThat(auditDamage("spare copies").misses()).isZero();
  }

  @Test
  void aTornSlabCostsAtMostItsItems() throws IOException {
    fill();
    overwrite(startsOf(SlabUse.RECORDS)[1] + SLAB_BYTES / 2, Client.value(-1, SLAB_BYTES / 2));

    assertThat(auditDamage("is damaged").misses()).isBetween(1, ITEMS_PER_SLAB);
  }

  @Test
  void aTornFirstLabelCostsNothing() throws IOException {
    fill();
    overwrite(0, Client.value(-1, 64));

    assertThat(audit().misses()).isZero();
  }

  @Test
  void theStateFileMakesUpForTheDestroyedEndOfTheJournal() throws IOException {
    fill();
    destroyJournal();

    assertThat(auditDamage("state file makes up").misses()).isZero();
  }

  @Test
  void lostTombstonesReviveNothing() throws IOException {
    fill();
    destroyJournal();
    Files.delete(stateFile());

    assertThat(auditDamage("journal is damaged").misses()).isEqualTo(held.size());
  }

  @Test
  void aTruncatedFileCostsWhatWasCutOff() throws IOException {
    fill();
    long lastJournal = startsOf(SlabUse.JOURNAL)[startsOf(SlabUse.JOURNAL).length - 1];
    long lastRecords = startsOf(SlabUse.RECORDS)[startsOf(SlabUse.RECORDS).length - 1];
    assertThat(lastRecords).isGreaterThan(lastJournal);
    truncate(lastRecords);

    assertThat(auditDamage("cut short").misses()).isBetween(1, ITEMS_PER_SLAB);
  }

  @Test
  void aFileTruncatedBeforeItsJournalRevivesNothing() throws IOException {
    fill();
    truncate(startsOf(SlabUse.JOURNAL)[startsOf(SlabUse.JOURNAL).length - 1]);
    Files.delete(stateFile());

    assertThat(auditDamage("starts empty").misses()).isEqualTo(held.size());
  }

  @Test
  void aMissingStateFileCostsNothingAfterACleanStop() throws IOException {
    fill();
    Files.delete(stateFile());

    assertThat(audit().misses()).isZero();
  }

  @Test
  void aMissingStateFileEmptiesAKilledCache() throws IOException {
    fill();
    deleteSomeAndDie();
    Files.delete(stateFile());

    assertThat(auditDamage("state file").misses()).isEqualTo(held.size());
  }

  @Test
  void aDamagedStateFileEmptiesAKilledCache() throws IOException {
    fill();
    deleteSomeAndDie();
    flipBit(stateFile(), 5 * Long.BYTES);

    assertThat(auditDamage("state file").misses()).isEqualTo(held.size());
  }

  @Test
  void anotherDevicesStateFileEmptiesAKilledCache() throws IOException {
    fill();
    deleteSomeAndDie();
    Engines.open(settings.build(), List.of(folder.resolve("other")), List.of()).close();
    Files.copy(
        folder.resolve("other.slabwise-state"), stateFile(), StandardCopyOption.REPLACE_EXISTING);

    assertThat(auditDamage("state file").misses()).isEqualTo(held.size());
  }

  @Test
  void aStoreAnswersDamageWithAnErrorUntilTheKeyIsWrittenAgain() throws IOException {
    settings.mode(Mode.STORE);
    fill();
    flipBit(file(), positionOfValue(20) + 5);

    assertThat(auditDamage("is damaged")).returns(0, Audit::misses).returns(1, Audit::errors);
    run(client -> set(client, 20, -1));
    assertThat(audit()).returns(0, Audit::misses).returns(0, Audit::errors);
  }

  @Test
  void aStoreThatLostItsJournalIsRefusedUntouched() throws IOException {
    settings.mode(Mode.STORE);
    fill();
    destroyJournal();
    Files.delete(stateFile());
    byte[] before = Files.readAllBytes(file());

    assertThatThrownBy(this::audit)
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining("backup");
    assertThat(Files.readAllBytes(file())).isEqualTo(before);
  }

  private Audit auditDamage(String logged) throws IOException {
    Audit audit = audit();
    assertThat(log.text()).contains(logged);
    assertThat(audit.stats().get(Stat.CHECKSUM_ERRORS)).isPositive();
    return audit;
  }

  private void destroyJournal() throws IOException {
    for (long start : startsOf(SlabUse.JOURNAL)) {
      overwrite(start, Client.value(-1, SLAB_BYTES));
    }
  }

  private void truncate(long bytes) throws IOException {
    try (var file = new RandomAccessFile(file().toFile(), "rw")) {
      file.setLength(bytes);
    }
  }
}
