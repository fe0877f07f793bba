package io.slabwise.kvcache.background;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.VirtualLoop;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class FlushCrowdTest {
  private static final int ORDERS = 10_000;

  /** Each flush holds every shard's lock, and the journal counts them. */
  @Test
  void ordersThatWaitTogetherShareOneFlush() {
    var loop = new VirtualLoop();
    Settings settings = Settings.builder().maxItemBytes(8192).memoryBytes(16 << 20).build();
    try (var drive = new SimulatedFile(128, 128 << 10, Faults.NONE);
        Engine engine = Engines.open(settings, List.of(drive.open()), loop, 1);
        var client = new Client(engine, loop)) {
      client.set("key", Client.value(1, 10));
      long bytesBefore = engine.stats().get(Stat.FLASH_BYTES_WRITTEN);
      var outcomes = new ArrayList<Outcome>();
      for (int i = 0; i < ORDERS; i++) {
        client.session.flushAll(i % 3, outcomes::add);
      }
      client.session.flushAll(loop.instant().getEpochSecond() + 10, outcomes::add);
      client.await(() -> outcomes.size() > ORDERS);

      assertThat(outcomes).containsOnly(Outcome.DONE);
      assertThat(client.get("key")).isNull();
      assertThat(engine.stats().get(Stat.FLASH_BYTES_WRITTEN) - bytesBefore)
          .isLessThan(ORDERS * Long.BYTES);

      client.set("key", Client.value(2, 10));
      assertThat(client.get("key")).isNotNull();
      long laterNanos = loop.nanoTime() + 11_000_000_000L;
      client.await(() -> loop.nanoTime() > laterNanos);
      assertThat(client.get("key")).isNull();
    }
  }
}
