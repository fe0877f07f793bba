package io.slabwise.server;

import static io.slabwise.server.Talk.hit;
import static io.slabwise.server.Talk.set;
import static io.slabwise.server.Talk.value;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.server.stats.Counter;
import java.io.IOException;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LimitsTest {
  private static final long MAX_BUFFER_BYTES = 42 << 20;
  private static final String LARGE = value("large", 1_000_000);
  private static final String HALF_SENT = "set half 0 0 1000000\r\n" + "x".repeat(10_000);

  @TempDir Path folder;

  @Test
  void thousandsOfHalfSentValuesStayWithinTheMemoryAndOthersAreServed() throws Exception {
    flood(4000, HALF_SENT);
  }

  @Test
  void evenWhenTheirFirstBytesAloneWouldFillTheMemory() throws Exception {
    flood(8500, HALF_SENT);
  }

  @Test
  void clientsThatNeverReadStayWithinTheMemoryAndOthersAreServed() throws Exception {
    flood(160, "get large\r\n".repeat(200));
  }

  @Test
  void aFloodOnOneWorkerDoesNotShutOutAnother() throws Exception {
    List<SocketChannel> stalled = new ArrayList<>();
    try (var server = new TestServer(folder);
        Talk good = server.connect()) {
      good.send(set("large", LARGE)).expect("STORED\r\n");
      // The two workers get clients by turns, so these all go to the other one.
      for (int i = 0; i < 500; i++) {
        stalled.add(sendAndStall(server, "set half 0 0 1000000\r\n" + "x".repeat(150_000)));
        server.connect().close();
      }
      TestServer.await(() -> server.server().bufferBytes() > 31 << 20);
      good.send("get large\r\n").expect(hit("large", LARGE) + "END\r\n");
    } finally {
      for (SocketChannel channel : stalled) {
        channel.close();
      }
    }
  }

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
      assertThat(server.server().stats().get(Counter.CMD_SET)).isEqualTo(60);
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
      assertThat(server.server().stats().get(Counter.IDLE_KICKS)).isEqualTo(1);
    }
  }

  /** Many clients send the request and then do nothing, while one more works. */
  private void flood(int clients, String request) throws Exception {
    List<SocketChannel> stalled = new ArrayList<>();
    try (var server = new TestServer(folder, settings -> settings.maxConnections = 10_000);
        Talk good = server.connect()) {
      good.send(set("large", LARGE)).expect("STORED\r\n");
      try {
        for (int i = 0; i < clients; i++) {
          stalled.add(sendAndStall(server, request));
          assertThat(server.server().bufferBytes()).isLessThan(MAX_BUFFER_BYTES);
        }
        while (server.server().stats().get(Counter.MEMORY_KICKS) == 0) {
          good.send(set("small", "v") + "get small\r\n");
          good.expect("STORED\r\n" + hit("small", "v") + "END\r\n");
          assertThat(server.server().bufferBytes()).isLessThan(MAX_BUFFER_BYTES);
          Thread.sleep(10);
        }
        good.send("get large\r\n").expect(hit("large", LARGE) + "END\r\n");
        good.send(set("large", LARGE)).expect("STORED\r\n");
        try (Talk newcomer = server.connect()) {
          newcomer.send(set("large", LARGE)).expect("STORED\r\n");
        }
      } finally {
        for (SocketChannel channel : stalled) {
          channel.close();
        }
      }
      TestServer.await(() -> server.server().openConnections() == 1);
      TestServer.await(() -> server.server().bufferBytes() <= 2 << 20);
    }
  }

  private static SocketChannel sendAndStall(TestServer server, String request) throws IOException {
    SocketChannel channel = SocketChannel.open().setOption(StandardSocketOptions.SO_RCVBUF, 4096);
    channel.connect(server.server().addresses().get(0));
    channel.configureBlocking(false);
    channel.write(ByteBuffer.wrap(request.getBytes(ISO_8859_1)));
    return channel;
  }
}
