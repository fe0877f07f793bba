package io.slabwise.kvcache.scan;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.VirtualCache;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** A flush takes a store's ordered keys with its items. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class FlushedKeysTest {
  @Test
  void aFlushFreesTheKeysForEverNewOnes() {
    try (var store = new VirtualCache(settings -> settings.mode(Mode.STORE).scans(true))) {
      long emptyBytes = store.engine.orderedKeys().bytes();
      for (int key = 1; key <= 5000; key++) {
        assertThat(store.client.set("%250d".formatted(key), Client.value(key, 8)))
            .isEqualTo(Outcome.DONE);
        if (key % 500 == 0) {
          assertThat(keysOf(store.engine)).hasSize(500);
          store.client.flushAll(0);
          assertThat(keysOf(store.engine)).isEmpty();
          assertThat(store.engine.orderedKeys().bytes()).isEqualTo(emptyBytes);
        }
      }
    }
  }

  @Test
  void writesThatRaceWithAFlushKeepBothKeyAndItemOrNeither(@TempDir Path folder) {
    var settings = Settings.builder().mode(Mode.STORE).scans(true).threads(4);
    settings.durability(Durability.BUFFERED).maxItemBytes(4096);
    settings.sizeBytes(32 << 20).memoryBytes(32 << 20);
    try (Engine engine = Engines.open(settings.build(), List.of(folder.resolve("f")), List.of());
        IoLoop loop = NativeLoop.open();
        var client = new Client(engine, loop)) {
      for (int round = 0; round < 50; round++) {
        String prefix = round + " ";
        var writing = new CompletableFuture<Boolean>();
        var writer = CompletableFuture.runAsync(() -> write(engine, prefix, writing));
        writing.join();
        assertThat(client.flushAll(0)).isEqualTo(Outcome.DONE);
        writer.join();
        assertThat(keysOf(engine))
            .hasSize((int) engine.stats().get(Stat.CURR_ITEMS))
            .allMatch(key -> client.get(key) != null);
      }
    }
  }

  private static void write(Engine engine, String prefix, CompletableFuture<Boolean> writing) {
    try (IoLoop loop = NativeLoop.open();
        var client = new Client(engine, loop)) {
      List<Client.Call> calls =
          IntStream.range(0, 1000)
              .mapToObj(key -> Client.setting(prefix + key, Client.value(key, 8), 0, 0))
              .toList();
      writing.complete(true);
      calls.forEach(client.session::overwrite);
      client.await(() -> calls.stream().allMatch(call -> call.outcome != null));
    }
  }

  private static List<String> keysOf(Engine engine) {
    return engine.orderedKeys().list(new byte[0], null, Integer.MAX_VALUE).stream()
        .map(key -> new String(key, UTF_8))
        .toList();
  }
}
