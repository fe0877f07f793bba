package io.slabwise.server;

import static io.slabwise.server.Talk.hit;
import static io.slabwise.server.Talk.set;
import static io.slabwise.server.Talk.value;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.server.stats.ServerCounter;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Every request gets its answer, at a bounded cost in flash reads, however its client reads. */
class ProgressTest {
  private static final int KEYS = 300;
  private static final int[] SIZES = {10, 3000, 8000, 8000, 30_000, 300_000, 300_000, 1_000_000};

  @TempDir Path folder;
  private final List<String> values = new ArrayList<>();
  private long readsOfRecovery;

  @Test
  void aClientThatDoesNotReadCausesNoRepeatedFlashReads() throws Exception {
    try (TestServer server = filled(Compression.ZSTD, new SplittableRandom(0), 300_000);
        Talk client = server.connect()) {
      for (int key = 0; key < 100; key++) {
        client.send("get k" + key + "\r\n");
      }
      long reads = -1;
      while (reads != flashReads(server)) {
        reads = flashReads(server);
        assertThat(reads).isLessThan(150);
        Thread.sleep(300);
      }
      for (int key = 0; key < 100; key++) {
        client.expect(hit("k" + key, values.get(key)) + "END\r\n");
      }
      assertThat(flashReads(server)).isBetween(100L, 200L);
    }
  }

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3, 4})
  void mixedPipelinesOfSlowAndPromptReadersAreAllAnswered(long seed) throws Exception {
    var random = new SplittableRandom(seed);
    Compression compression = seed % 4 == 0 ? Compression.NONE : Compression.ZSTD;
    ExecutorService threads = Executors.newCachedThreadPool();
    try (TestServer server = filled(compression, random, SIZES)) {
      var clients = new ArrayList<Callable<Integer>>();
      for (int i = 24 + random.nextInt(24); i > 0; i--) {
        SplittableRandom own = random.split();
        clients.add(() -> askAndCheck(server, own));
      }
      long gets = 0;
      for (Future<Integer> client : threads.invokeAll(clients)) {
        gets += client.get();
      }
      // Only the read tells how large a compressed value is, and there may then be no room for it.
      assertThat(flashReads(server))
          .isBetween(1L, compression == Compression.NONE ? gets : 2 * gets);
      assertThat(server.server().stats().get(ServerCounter.MEMORY_KICKS)).isZero();
      TestServer.await(() -> server.server().bufferBytes() <= 2 << 20);
    } finally {
      threads.shutdown();
    }
  }

  /** Sends one pipeline, reads its replies at a pace of its own, and returns the number of keys. */
  private int askAndCheck(TestServer server, SplittableRandom random) throws Exception {
    int[] keys = random.ints(20 + random.nextInt(60), 0, KEYS).toArray();
    boolean[] endsLine = new boolean[keys.length];
    int keysPerLine = 1 << random.nextInt(8);
    var requests = new StringBuilder();
    for (int i = 0; i < keys.length; i++) {
      endsLine[i] = i + 1 == keys.length || random.nextInt(keysPerLine) == 0;
      requests.append(i == 0 || endsLine[i - 1] ? "get k" : " k").append(keys[i]);
      requests.append(endsLine[i] ? "\r\n" : "");
    }
    boolean isSlow = random.nextBoolean();
    try (Talk client = server.connect()) {
      client.send(requests.toString());
      for (int i = 0; i < keys.length; i++) {
        Thread.sleep(isSlow && i % 16 == 0 ? random.nextInt(200) : 0);
        client.expect(hit("k" + keys[i], values.get(keys[i]))).expect(endsLine[i] ? "END\r\n" : "");
      }
    }
    return keys.length;
  }

  private TestServer filled(Compression compression, SplittableRandom random, int... sizes)
      throws IOException {
    var server =
        new TestServer(
            folder,
            options -> {
              options.engine =
                  engine -> engine.compress(compression).sizeBytes(256 << 20).memoryBytes(24 << 20);
              options.stallTimeout = Duration.ofMinutes(1);
            });
    try (Talk client = server.connect()) {
      for (int key = 0; key < KEYS; key++) {
        int bytes = sizes[random.nextInt(sizes.length)];
        // These shrink to between a thousandth and a third.
        String part = value(key, Math.max(1, bytes >> random.nextInt(10)));
        values.add(part.repeat(bytes / part.length()));
        client.send(set("k" + key, values.get(key))).expect("STORED\r\n");
      }
    }
    server.moveItemsToFlash();
    readsOfRecovery = server.engine().stats().get(Stat.FLASH_READS);
    return server;
  }

  private long flashReads(TestServer server) {
    return server.engine().stats().get(Stat.FLASH_READS) - readsOfRecovery;
  }
}
