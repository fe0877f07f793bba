package io.slabwise.server;

import static io.slabwise.server.Talk.hit;
import static io.slabwise.server.Talk.set;
import static io.slabwise.server.Talk.value;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.server.stats.ServerCounter;
import java.io.IOException;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Crowds of clients that stall in the middle of a request or a reply. */
class FloodTest {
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
        while (server.server().stats().get(ServerCounter.MEMORY_KICKS) == 0) {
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
