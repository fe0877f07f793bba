package io.slabwise.server.differential;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.server.Programs;
import io.slabwise.server.Talk;
import io.slabwise.server.TestServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.SocketException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Sends the same random requests to memcached and to us, cut at random bytes, and compares the
 * replies up to the closing of the connection. {@code -Dmemcached=PATH} names the program, and
 * {@code -Ddifferential.rounds=N} the length of the run.
 */
class DifferentialTest {
  private static final String MEMCACHED = System.getProperty("memcached", "memcached");
  private static final int ROUNDS = Integer.getInteger("differential.rounds", 40);
  private static final int REQUESTS_PER_ROUND = 50;
  private static final int ROUNDS_PER_RESTART = 10;
  private static final int REFERENCE_PATCH_LEVEL = 45;

  private Process memcached;
  private int memcachedPort;
  private boolean latest;

  @BeforeEach
  void startMemcached() throws Exception {
    Programs.require("memcached", MEMCACHED, "-V");
    String[] version = Programs.run(MEMCACHED, "-V").strip().split("\\.");
    latest = Integer.parseInt(version[2]) >= REFERENCE_PATCH_LEVEL;
    try (var probe = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      memcachedPort = probe.getLocalPort();
    }
    // Without its background threads, which hold items for a moment and so change how incr pads.
    String options = "-t 1 -l 127.0.0.1 -o no_lru_maintainer,no_lru_crawler -p " + memcachedPort;
    var command = new ProcessBuilder(MEMCACHED, "-u", System.getProperty("user.name"));
    command.command().addAll(List.of(options.split(" ")));
    memcached = command.start();
    TestServer.await(this::memcachedListens);
  }

  @AfterEach
  void stopMemcached() {
    if (memcached != null) {
      memcached.destroyForcibly();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"text", "meta", "binary"})
  void repliesAsMemcachedDoes(String protocol, @TempDir Path folder) throws Exception {
    long flashHits = 0;
    try (var server = new TestServer(folder)) {
      for (int seed = 1; seed <= ROUNDS; seed++) {
        Dialect theirs = Dialect.of(protocol, seed, latest, casValues(memcachedPort));
        Dialect ours = Dialect.of(protocol, seed, latest, casValues(server.port()));
        if (seed % ROUNDS_PER_RESTART == 0) {
          server.moveItemsToFlash();
        }
        long hitsBefore = server.flashHits();
        List<String> wanted = play(theirs, memcachedPort);
        List<String> got = play(ours, server.port());
        int line = Arrays.mismatch(got.toArray(), wanted.toArray());
        assertThat(near(line, got))
            .as("seed %d, line %d", seed, line)
            .isEqualTo(near(line, wanted));
        flashHits += server.flashHits() - hitsBefore;
      }
    }
    assertThat(flashHits).isPositive();
  }

  private static List<String> play(Dialect dialect, int port) throws Exception {
    var requests = new StringBuilder();
    for (int i = 0; i < REQUESTS_PER_ROUND; i++) {
      requests.append(dialect.request());
    }
    requests.append(dialect.lastRequest());
    try (var talk = new Talk(port)) {
      var replies = new FutureTask<>(talk::rest);
      new Thread(replies).start();
      sendInPieces(requests.toString(), dialect.random, talk);
      return dialect.comparable(replies.get());
    }
  }

  /** The first line that differs, and a few before it. */
  private static List<String> near(int line, List<String> lines) {
    return lines.subList(Math.max(0, line - 3), Math.min(lines.size(), line + 1));
  }

  private static void sendInPieces(String requests, Random random, Talk talk) throws IOException {
    for (int at = 0; at < requests.length(); ) {
      int end = Math.min(requests.length(), at + 1 + random.nextInt(1 << random.nextInt(16)));
      try {
        talk.send(requests.substring(at, end));
      } catch (SocketException closedOnABadHeader) {
        // Whether it was right to close there shows in the replies.
        return;
      }
      at = end;
      Thread.yield();
    }
  }

  private static Map<String, Long> casValues(int port) throws IOException {
    var casValues = new HashMap<String, Long>();
    try (var talk = new Talk(port)) {
      talk.send("gets " + String.join(" ", Dialect.KEYS) + "\r\n");
      for (String line = talk.line(); !line.equals("END"); line = talk.line()) {
        String[] words = line.split(" ");
        casValues.put(words[1], Long.parseLong(words[4]));
        talk.read(Integer.parseInt(words[3]) + 2);
      }
    }
    return casValues;
  }

  private boolean memcachedListens() {
    try {
      new Talk(memcachedPort).close();
      return true;
    } catch (IOException notYet) {
      return false;
    }
  }
}
