package io.slabwise.server;

import static io.slabwise.server.Talk.hit;
import static io.slabwise.server.Talk.set;
import static io.slabwise.server.Talk.value;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Mode;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class StoreModeTest {
  @TempDir Path folder;

  @Test
  void repliesThatWaitForACommitKeepTheirOrder() throws IOException {
    var requests = new StringBuilder();
    var replies = new StringBuilder();
    for (int i = 0; i < 300; i++) {
      requests.append(set("k", "" + i) + "incr k 1000\r\nget k\r\n");
      replies.append("STORED\r\n" + (i + 1000) + "\r\n" + hit("k", "" + (i + 1000)) + "END\r\n");
    }
    try (var server = new TestServer(folder, Mode.STORE, defaults -> {});
        Talk talk = server.connect()) {
      talk.send(requests.toString()).expect(replies.toString());
    }
  }

  @Test
  void aRefusedSetKeepsTheOldValue() throws IOException {
    try (var server = new TestServer(folder, Mode.STORE, defaults -> {});
        Talk talk = server.connect()) {
      talk.send(set("k", "old") + set("k", value("v", 2 << 20)) + "get k\r\n");
      talk.expect(
          "STORED\r\nSERVER_ERROR object too large for cache\r\n" + hit("k", "old") + "END\r\n");
      assertThat(talk.stats("settings")).containsEntry("evictions", "off");
    }
  }
}
