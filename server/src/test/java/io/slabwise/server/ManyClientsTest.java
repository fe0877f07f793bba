package io.slabwise.server;

import static io.slabwise.server.Talk.hit;
import static io.slabwise.server.Talk.set;
import static io.slabwise.server.Talk.value;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.libssd.NativeLoop;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Clients that all send before any reads, so that a worker serves many of them in one turn. */
class ManyClientsTest {
  private static final int CLIENTS = 200;
  private static final int[] SIZES = {1, 100, 1000, 2100, 5000, 40_000};

  @TempDir Path folder;

  private final SplittableRandom random = new SplittableRandom(1);

  @AfterEach
  void allowIoUring() {
    System.clearProperty(NativeLoop.IO_URING_PROPERTY);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void eachGetsItsOwnRepliesWhileOthersBreakOff(boolean ioUring) throws Exception {
    System.setProperty(NativeLoop.IO_URING_PROPERTY, "" + ioUring);
    try (var server = new TestServer(folder)) {
      try (Talk talk = server.connect()) {
        for (int client = 0; client < CLIENTS; client++) {
          talk.send(set("old" + client, value(client, 3000))).expect("STORED\r\n");
        }
      }
      server.moveItemsToFlash();
      List<Talk> talks = new ArrayList<>();
      while (talks.size() < CLIENTS) {
        talks.add(server.connect());
      }
      for (int round = 0; round < 6; round++) {
        List<String> replies = new ArrayList<>();
        for (int client = 0; client < CLIENTS; client++) {
          replies.add(ask(talks.get(client), client, round));
          if (client % 50 == 0) {
            breakOff(server);
          }
        }
        for (int client = 0; client < CLIENTS; client++) {
          talks.get(client).expect(replies.get(client));
        }
      }
      assertThat(server.flashHits()).isGreaterThanOrEqualTo(CLIENTS);
      for (Talk talk : talks) {
        talk.close();
      }
      try (Talk talk = server.connect()) {
        while (!talk.stats("").get("curr_connections").equals("1")) {
          assertThat(talk.stats("").get("uptime")).asInt().isLessThan(60);
        }
      }
    }
  }

  /** Sends a few requests, cut at some byte, and returns what the replies must be. */
  private String ask(Talk talk, int client, int round) throws IOException {
    String key = "new" + client;
    String value = value(key + "/" + round, SIZES[random.nextInt(SIZES.length)]);
    String requests = "get old" + client + "\r\n" + set(key, value) + "get " + key + "\r\n";
    int cut = random.nextInt(requests.length());
    talk.send(requests.substring(0, cut)).send(requests.substring(cut));
    return hit("old" + client, value(client, 3000))
        + "END\r\nSTORED\r\n"
        + hit(key, value)
        + "END\r\n";
  }

  /** Resets its connection with replies still to come. */
  private static void breakOff(TestServer server) throws IOException {
    var socket = new Socket(InetAddress.getLoopbackAddress(), server.port());
    socket.setSoLinger(true, 0);
    try (var talk = new Talk(socket)) {
      talk.send("mn\r\n").expect("MN\r\n").send("get old0\r\n".repeat(100));
    }
  }
}
