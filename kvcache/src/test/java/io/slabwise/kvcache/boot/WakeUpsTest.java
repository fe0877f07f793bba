package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.VirtualCache;
import org.junit.jupiter.api.Test;

class WakeUpsTest {
  /** Their tombstones are more than a batch of the journal, and too few to make a request wait. */
  private static final int KEYS = 3000;

  @Test
  void tombstonesDoNotWakeTheBackgroundWhileItsJournalWriteIsUnderWay() {
    try (var cache = new VirtualCache(settings -> {})) {
      cache.setAll(0, KEYS, key -> Client.value(key, 10));
      cache.loop.advance(3_000_000_000L);
      long writes = cache.stat(Stat.FLASH_WRITES);

      // Time stands still, so the write never ends.
      int wakeUps = 0;
      for (int key = 0; key < KEYS; key++) {
        assertThat(cache.client.delete("key" + key).seen).isNotNull();
        wakeUps += cache.loop.poll();
      }

      assertThat(cache.stat(Stat.FLASH_WRITES)).isEqualTo(writes + 1);
      assertThat(wakeUps).isEqualTo(1);
    }
  }
}
