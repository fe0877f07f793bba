package io.slabwise.server;

import static io.slabwise.server.Talk.hit;
import static io.slabwise.server.Talk.set;
import static io.slabwise.server.Talk.value;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Mode;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Clients that hang up while their requests wait for a frozen disk. */
class DepartedClientTest {
  @TempDir Path folder;
  private FreezableDevice disk;

  @ParameterizedTest
  @ValueSource(
      strings = {
        "get cold\r\n",
        "append cold 0 0 1\r\nx\r\nmn\r\n",
        "set new 0 0 1\r\nx\r\n",
        "flush_all\r\n"
      })
  void theyGiveTheirPlacesBack(String request) throws Exception {
    try (TestServer server = frozenStore(Duration.ofMinutes(1))) {
      try {
        for (int i = 0; i < 20; i++) {
          TestServer.await(() -> server.server().openConnections() == 0);
          try (Talk client = server.connect()) {
            client.send("mn\r\n").expect("MN\r\n").send(request);
          }
        }
      } finally {
        disk.thaw();
      }
    }
  }

  @Test
  void theyGiveTheirBuffersBack() throws Exception {
    try (TestServer server = frozenStore(Duration.ofMillis(100))) {
      try {
        for (int i = 0; i < 100; i++) {
          TestServer.await(() -> server.server().openConnections() == 0);
          try (Talk client = server.connect()) {
            client.send(set("cold", value(i, 100_000)));
          }
        }
        TestServer.await(() -> server.server().bufferBytes() <= 2 << 20);
      } finally {
        disk.thaw();
      }
      try (Talk client = server.connect()) {
        client
            .send(set("cold", "last") + "get cold\r\n")
            .expect("STORED\r\n" + hit("cold", "last"));
      }
    }
  }

  @Test
  void oneThatHasOnlyStoppedSendingIsAnsweredOnceTheDiskIsBack() throws Exception {
    try (TestServer server = frozenStore(Duration.ofMinutes(1));
        Talk client = server.connect()) {
      try {
        client.send("mn\r\n").expect("MN\r\n");
        client.send(set("new", "v") + set("newer", "v")).stopSending();
        TestServer.await(() -> server.server().openConnections() == 0);
      } finally {
        disk.thaw();
      }
      assertThat(client.rest()).isEqualTo("STORED\r\nSTORED\r\n");
    }
  }

  /** A store, since it has to wait for its disk where a cache may forget. */
  private TestServer frozenStore(Duration stallTimeout) throws Exception {
    var server =
        new TestServer(
            folder,
            Mode.STORE,
            options -> {
              options.maxConnections = 3;
              options.stallTimeout = stallTimeout;
              options.device = file -> disk = new FreezableDevice(file);
            });
    try (Talk client = server.connect()) {
      client.send(set("cold", "value")).expect("STORED\r\n");
    }
    server.moveItemsToFlash();
    disk.freeze();
    return server;
  }
}
