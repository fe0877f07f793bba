package io.slabwise.server;

import static io.slabwise.server.Talk.set;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * A crowd's pipelines, and last one client's {@code stats}, arrive while the only worker is held.
 * That reply then counts the work that went before it.
 */
class FairnessTest {
  private static final int CROWD = 200;

  private final TrapClock clock = new TrapClock();
  private final List<SocketChannel> crowd = new ArrayList<>();
  private TestServer server;
  private Talk client;

  @BeforeEach
  void start(@TempDir Path folder) throws Exception {
    server =
        new TestServer(
            folder,
            options -> {
              options.engine = engine -> engine.threads(1);
              options.workerClock = clock;
            });
    while (crowd.size() < CROWD) {
      crowd.add(SocketChannel.open(server.server().addresses().get(0)));
    }
    client = server.connect().send("mn\r\n").expect("MN\r\n");
  }

  @AfterEach
  void stop() throws IOException {
    server.close();
    client.close();
    for (SocketChannel channel : crowd) {
      channel.close();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"stats conns", "stats", "stats settings", "lru_crawler metadump all"})
  void reportsAreWrittenInSmallPartsByTurns(String command) throws Exception {
    for (int i = 0; i < 2000; i++) {
      client.send(set("key" + i, "v")).expect("STORED\r\n");
    }
    Map<String, String> stats = statsBehind((command + "\r\n").repeat(200));
    // What has been worded is either sent or in a buffer.
    assertThat(number(stats, "bytes_written") + number(stats, "read_buf_bytes"))
        .isLessThan(CROWD * (20L << 10));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "incr n 1 noreply\r\n",
        "delete n noreply\r\n",
        "mg n q\r\n",
        "get n n n n n n n n\r\n"
      })
  void aFloodOfCheapCommandsGetsAFewEachTurn(String command) throws Exception {
    Map<String, String> stats = statsBehind(command.repeat(3000));
    assertThat(
            number(stats, "incr_misses")
                + number(stats, "delete_misses")
                + number(stats, "get_misses"))
        .isLessThan(CROWD * 500L);
  }

  @Test
  void aHugeGetGetsAFewKeysEachTurn() throws Exception {
    assertThat(number(statsBehind("get" + " n".repeat(20_000) + "\r\n"), "get_misses"))
        .isLessThan(CROWD * 500L);
  }

  @Test
  void shortCommandsOnALargeValueCountByItsSize() throws Exception {
    client.send(set("n", "1" + " ".repeat(400_000))).expect("STORED\r\n");
    assertThat(number(statsBehind("incr n 1 noreply\r\n".repeat(100)), "incr_hits"))
        .isLessThan(CROWD * 8L);
  }

  @Test
  void aReportInPartsNamesEveryConnectionOnce() throws Exception {
    client.send("stats conns\r\n");
    var addresses = new ArrayList<String>();
    for (String line = client.line(); !line.equals("END"); line = client.line()) {
      if (line.contains(":addr ")) {
        addresses.add(line);
      }
    }
    assertThat(addresses).hasSize(CROWD + 2).doesNotHaveDuplicates();
  }

  @Test
  void aLongQuietPipelineRunsToItsEnd() throws Exception {
    client.send(set("n", "0") + "incr n 1 noreply\r\n".repeat(50_000) + "incr n 0\r\n");
    client.expect("STORED\r\n50000\r\n");
  }

  private Map<String, String> statsBehind(String pipeline) throws Exception {
    CompletableFuture<Boolean> hold = clock.holdWorkerOf(client);
    for (SocketChannel channel : crowd) {
      channel.configureBlocking(false);
      channel.write(ByteBuffer.wrap(pipeline.getBytes(ISO_8859_1)));
    }
    // A client of its own, since epoll reports the one that it has just served first.
    try (Talk last = server.connect()) {
      last.send("stats\r\n");
      hold.complete(true);
      return last.statsReply();
    }
  }

  private static long number(Map<String, String> stats, String name) {
    return Long.parseLong(stats.get(name));
  }
}
