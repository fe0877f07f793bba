package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.recovery.Inspection.SlabUse;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A journal is damaged after a clean stop, and no state file is left to make up for it. */
class LostJournalPageTest extends FileFixture {
  private static final int PAGE_BYTES = 4096;

  @ParameterizedTest
  @EnumSource
  void anyOnePageCostsNothing(Mode mode) throws IOException {
    settings.mode(mode);
    fill();
    byte[] intact = Files.readAllBytes(file());
    int pages = 0;
    for (long start : startsOf(SlabUse.JOURNAL)) {
      for (int at = (int) start; at < start + SLAB_BYTES && intact[at] != 0; at += PAGE_BYTES) {
        Files.write(file(), intact);
        Files.delete(stateFile());
        overwrite(at, ByteBuffer.allocate(PAGE_BYTES));
        assertThat(audit()).returns(0, Audit::misses).returns(0, Audit::errors);
        pages++;
      }
    }
    assertThat(pages).isGreaterThan(4);
  }

  @Test
  void aCacheWhoseLastRunIsWipedOutRevivesNothing() throws IOException {
    deleteAllAndLoseThatRunsJournal();

    assertThat(audit().stats().get(Stat.CURR_ITEMS)).isZero();
    assertThat(log.text()).contains("journal is damaged");
  }

  @Test
  void aStoreWhoseLastRunIsWipedOutIsRefused() throws IOException {
    settings.mode(Mode.STORE);
    deleteAllAndLoseThatRunsJournal();

    assertThatThrownBy(this::audit).hasMessageContaining("is damaged");
  }

  /** That run writes no frame, so only its witnesses show that there was one. */
  private void deleteAllAndLoseThatRunsJournal() throws IOException {
    fill();
    byte[] before = Files.readAllBytes(file());
    run(client -> held.keySet().forEach(client::delete));
    held.clear();
    byte[] after = Files.readAllBytes(file());
    for (long start : startsOf(SlabUse.JOURNAL)) {
      int from = (int) start;
      if (!Arrays.equals(before, from, from + PAGE_BYTES, after, from, from + PAGE_BYTES)) {
        overwrite(start, ByteBuffer.allocate(SLAB_BYTES));
      }
    }
    Files.delete(stateFile());
  }
}
