package io.slabwise.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.server.settings.Passwords;
import io.slabwise.server.settings.Passwords.UserPassword;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import net.spy.memcached.BinaryConnectionFactory;
import net.spy.memcached.CASResponse;
import net.spy.memcached.ConnectionFactory;
import net.spy.memcached.DefaultConnectionFactory;
import net.spy.memcached.MemcachedClient;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Each client stores items, the server moves them to flash, and the client works on them there. */
class StockClientsTest {
  /** How many of the items each client goes on to use. */
  private static final int ITEMS = 8;

  @TempDir Path folder;

  @Test
  void passesMemccapable() throws Exception {
    Programs.require("libmemcached-tools", "sh", "-c", "command -v memccapable");
    try (var server = new TestServer(folder)) {
      String report =
          Programs.run("memccapable", "-h", "127.0.0.1", "-p", "" + server.port(), "-t", "30");
      assertThat(report.lines().filter(line -> line.contains("[pass]"))).hasSize(54);
    }
  }

  @Test
  void memcachedToolReadsTheReportsAndDumpsTheItems() throws Exception {
    String tool = "/usr/share/memcached/scripts/memcached-tool";
    Programs.require("memcached", "test", "-x", tool);
    try (var server = new TestServer(folder)) {
      try (Talk talk = server.connect()) {
        talk.send(Talk.set("greeting", "hello")).expect("STORED\r\n");
      }
      server.moveItemsToFlash();
      String address = "127.0.0.1:" + server.port();

      assertThat(Programs.run(tool, address, "display"))
          .containsPattern("\n +1 +\\d+B +0s +\\d+ +1 ");
      assertThat(Programs.run(tool, address, "stats")).containsPattern("curr_items +1\\s");
      assertThat(Programs.run(tool, address, "settings")).containsPattern("maxconns +4096\\s");
      assertThat(Programs.run(tool, address, "dump")).contains("add greeting 0 0 5\r\nhello\r\n");
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void servesSpymemcached(boolean binary) throws Exception {
    ConnectionFactory protocol =
        binary ? new BinaryConnectionFactory() : new DefaultConnectionFactory();
    String large = Talk.value("large", 10_000);
    try (var server = new TestServer(folder)) {
      var client = new MemcachedClient(protocol, server.server().addresses());
      for (String key : List.of("a", "b", "c", "d", "e", "f", "g")) {
        assertThat(client.set(key, 0, "10").get()).isTrue();
      }
      assertThat(client.set("large", 0, large).get()).isTrue();
      long cas = client.gets("g").getCas();
      client.shutdown();
      server.moveItemsToFlash();

      client = new MemcachedClient(protocol, server.server().addresses());
      try {
        assertThat(client.getBulk("a", "missing", "large"))
            .isEqualTo(Map.of("a", "10", "large", large));
        assertThat(client.add("b", 0, "x").get()).isFalse();
        assertThat(client.append("c", "x").get()).isTrue();
        assertThat(client.incr("d", 5)).isEqualTo(15);
        assertThat(client.touch("e", 100).get()).isTrue();
        assertThat(client.delete("f").get()).isTrue();
        assertThat(client.cas("g", cas, "x")).isEqualTo(CASResponse.OK);
        assertThat(client.getBulk("c", "f", "g")).isEqualTo(Map.of("c", "10x", "g", "x"));
      } finally {
        client.shutdown();
      }
      assertThat(server.flashHits()).isGreaterThanOrEqualTo(ITEMS);
    }
  }

  @Test
  void servesPymemcache() throws Exception {
    Programs.require("python3-pymemcache", "/usr/bin/python3", "-c", "import pymemcache");
    runScript("/usr/bin/python3", "client.py", "text");
  }

  @ParameterizedTest
  @ValueSource(strings = {"text", "binary", "sasl"})
  void servesPhp(String protocol) throws Exception {
    Programs.require("php-memcached", "php", "-r", "new Memcached();");
    runScript("php", "client.php", protocol);
  }

  @ParameterizedTest
  @ValueSource(strings = {"meta", "sasl"})
  void servesDalli(String protocol) throws Exception {
    Programs.require("ruby-dalli", "ruby", "-e", "require 'dalli'");
    runScript("ruby", "client.rb", protocol);
  }

  private void runScript(String interpreter, String name, String protocol) throws Exception {
    String script = Path.of(getClass().getResource("/clients/" + name).toURI()).toString();
    Passwords passwords =
        protocol.equals("sasl") ? new Passwords(List.of(new UserPassword("ann", "secret"))) : null;
    try (var server = new TestServer(folder, settings -> settings.passwords = passwords)) {
      String port = "" + server.port();
      Programs.run(interpreter, script, port, protocol, "store");
      server.moveItemsToFlash();

      assertThat(Programs.run(interpreter, script, port, protocol, "use")).contains("all well");
      assertThat(server.flashHits()).isGreaterThanOrEqualTo(ITEMS);
    }
  }
}
