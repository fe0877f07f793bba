package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Options that take more buffers leave a store all the index that it had. */
class FullIndexTest {
  @Test
  void aStoreWithAFullIndexStartsWithMoreThreadsOrAnyOtherTuning() {
    try (var rig = new Rig(new SimulatedFile(256, 128 << 10, Faults.seeded(1)))) {
      rig.settings.mode(Mode.STORE).memoryBytes(3 << 20).maxItemBytes(100 << 10);
      rig.start();
      fillIndex(rig.client);
      long items = rig.stat(Stat.CURR_ITEMS);
      assertThat(items).isGreaterThan(rig.stat(Stat.INDEX_CAPACITY) * 9 / 10);

      List<Consumer<Settings.Builder>> changes =
          List.of(
              settings -> settings.threads(2),
              settings -> settings.hostBytes(100_000),
              settings -> settings.compress(Compression.ZSTD),
              settings -> settings.threads(1).hostBytes(0).compress(Compression.NONE),
              settings -> settings.layout(Settings.Layout.CLASSES));
      for (Consumer<Settings.Builder> change : changes) {
        rig.stop();
        change.accept(rig.settings);
        rig.start();
        assertThat(rig.stat(Stat.CURR_ITEMS)).isEqualTo(items);
      }
    }
  }

  private static void fillIndex(Client client) {
    for (int first = 0; ; first += 1000) {
      List<Client.Call> calls =
          IntStream.range(first, first + 1000)
              .mapToObj(key -> Client.setting("k" + key, Client.value(key, 1), 0, 0))
              .toList();
      calls.forEach(client.session::overwrite);
      client.await(() -> calls.stream().allMatch(call -> call.outcome != null));
      if (calls.stream().allMatch(call -> call.outcome == Outcome.NO_SPACE)) {
        return;
      }
    }
  }
}
