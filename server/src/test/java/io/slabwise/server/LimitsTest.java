package io.slabwise.server;

import static io.slabwise.server.Talk.hit;
import static io.slabwise.server.Talk.set;
import static io.slabwise.server.Talk.value;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.server.stats.ServerCounter;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LimitsTest {
  private static final String LARGE = value("large", 1_000_000);

  @TempDir Path folder;

  @Test
  void aSlowReaderOfAHugeGetHoldsBackOnlyItself() throws Exception {
    try (var server = new TestServer(folder);
        Talk slow = server.connect();
        Talk other = server.connect()) {
      other.send(set("large", LARGE)).expect("STORED\r\n");
      slow.send("get" + " large".repeat(100) + "\r\n");
      for (int i = 0; i < 100; i++) {
        slow.expect(hit("large", LARGE));
        other.send(set("small", "v" + i) + "get small\r\n");
        other.expect("STORED\r\n" + hit("small", "v" + i) + "END\r\n");
        assertThat(server.server().bufferBytes()).isLessThan(6 << 20);
      }
      slow.expect("END\r\n");
    }
  }

  @Test
  void moreLargeValuesAtOnceThanTheMemoryHoldsTakeTurnsAndNoneIsRefused() throws Exception {
    ExecutorService threads = Executors.newCachedThreadPool();
    try (var server =
        new TestServer(folder, settings -> settings.stallTimeout = Duration.ofMinutes(1))) {
      var clients = new ArrayList<Callable<Talk>>();
      for (int i = 0; i < 60; i++) {
        String request = set("k" + i, LARGE);
        Talk talk = server.connect().send(request.substring(0, 1000));
        clients.add(
            () -> {
              try (talk) {
                return talk.send(request.substring(1000)).expect("STORED\r\n");
              }
            });
      }
      for (Future<Talk> client : threads.invokeAll(clients)) {
        client.get();
      }
      assertThat(server.server().stats().get(ServerCounter.CMD_SET)).isEqualTo(60);
      TestServer.await(() -> server.server().bufferBytes() <= 2 << 20);
    } finally {
      threads.shutdown();
    }
  }

  @Test
  void aClientBeyondTheConnectionLimitIsToldSo() throws Exception {
    try (var server = new TestServer(folder, settings -> settings.maxConnections = 1)) {
      try (Talk first = server.connect();
          Talk second = server.connect()) {
        assertThat(second.rest()).isEqualTo("ERROR Too many open connections\r\n");
        assertThat(first.stats("")).containsEntry("rejected_connections", "1");
      }
      TestServer.await(() -> server.server().openConnections() == 0);
      try (Talk third = server.connect()) {
        third.send("mn\r\n").expect("MN\r\n");
      }
    }
  }

  @Test
  void anIdleClientIsDisconnected() throws Exception {
    try (var server =
            new TestServer(folder, settings -> settings.idleTimeout = Duration.ofMillis(1));
        Talk idle = server.connect()) {
      assertThat(idle.rest()).isEmpty();
      assertThat(server.server().stats().get(ServerCounter.IDLE_KICKS)).isEqualTo(1);
    }
  }
}
