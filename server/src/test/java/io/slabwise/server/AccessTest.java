package io.slabwise.server;

import static io.slabwise.server.Packet.reply;
import static io.slabwise.server.Packet.request;
import static io.slabwise.server.Talk.hit;
import static io.slabwise.server.Talk.set;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.server.settings.Passwords;
import io.slabwise.server.settings.Passwords.UserPassword;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Where the server listens, and whom it lets do what. */
class AccessTest {
  private static final String UNAUTHENTICATED = "CLIENT_ERROR unauthenticated\r\n";
  private static final String FAILURE = "CLIENT_ERROR authentication failure\r\n";
  private static final int SASL_AUTH = 0x21;

  @TempDir Path folder;

  @Test
  void noTextCommandRunsBeforeAuthentication() throws IOException {
    try (TestServer server =
            withPasswords(new UserPassword("ann", "open sesame"), new UserPassword("bob", "a:b"));
        Talk talk = server.connect()) {
      talk.send("get key\r\nflush_all\r\nmg key v\r\nstats\r\n").expect(UNAUTHENTICATED.repeat(4));
      talk.send(set("k", "ann open") + set("k", "bob open sesame") + set("k", "bob:a b"));
      talk.expect(FAILURE.repeat(3));
      talk.send(set("k", "ann open sesame") + "get k\r\n").expect("STORED\r\nEND\r\n");
      assertThat(talk.stats("")).containsEntry("auth_cmds", "4").containsEntry("auth_errors", "3");
    }
  }

  @Test
  void noBinaryCommandRunsBeforeAuthentication() throws IOException {
    String get = request(0x00, "", "k", "");
    try (TestServer server = withPasswords(new UserPassword("ann", "sécret"));
        Talk stranger = server.connect();
        Talk ann = server.connect()) {
      assertThat(stranger.send(request(SASL_AUTH, "", "PLAIN", "\0ann\0wrong") + get + get).rest())
          .isEqualTo(reply(SASL_AUTH, 0x20, "Auth failure.") + reply(0x00, 0x20, "Auth failure."));
      ann.send(request(0x20, "", "", "")).expect(reply(0x20, 0, "PLAIN"));
      ann.send(request(SASL_AUTH, "", "PLAIN", "\0ann\0s\303\251cret") + get);
      ann.expect(reply(SASL_AUTH, 0, "Authenticated") + reply(0x00, 1, "Not found"));
    }
  }

  @Test
  void flushAllCanBeDisabled() throws IOException {
    try (var server = new TestServer(folder, settings -> settings.flushAllEnabled = false);
        Talk text = server.connect();
        Talk binary = server.connect()) {
      text.send(set("k", "v") + "flush_all\r\n")
          .expect("STORED\r\nCLIENT_ERROR flush_all not allowed\r\n");
      binary.send(request(0x08, "", "", "")).expect(reply(0x08, 0x20, "Auth failure."));
      text.send("get k\r\n").expect(hit("k", "v"));
    }
  }

  @Test
  void aKeyCannotForgeALogLine() throws IOException {
    var log = new ByteArrayOutputStream();
    PrintStream original = System.err;
    System.setErr(new PrintStream(log, true, US_ASCII));
    try (var server = new TestServer(folder, settings -> settings.verbosity = 2);
        Talk talk = server.connect()) {
      talk.send(request(0x00, "", "a\nERROR \033", "")).expect(reply(0x00, 1, "Not found"));
    } finally {
      System.setErr(original);
    }
    assertThat(log.toString(US_ASCII)).contains("GetCommand a%0AERROR%20%1B\n");
  }

  @Test
  void aUnixSocketReplacesAnAbandonedOneAndHasItsMask() throws IOException {
    Path path = folder.resolve("socket");
    var address = UnixDomainSocketAddress.of(path);
    ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind(address).close();
    try (var server = new TestServer(folder, settings -> settings.unixSocket = path);
        SocketChannel channel = SocketChannel.open(address)) {
      channel.write(ByteBuffer.wrap("mn\r\nquit\r\n".getBytes(US_ASCII)));
      assertThat(Channels.newInputStream(channel)).hasContent("MN\r\n");
      assertThat(Files.getPosixFilePermissions(path))
          .isEqualTo(PosixFilePermissions.fromString("rwx------"));
      assertThat(server.server().describe().get(1)).contains("unix:" + path, "tcp:127.0.0.1");
    }
    assertThat(path).doesNotExist();
  }

  @Test
  void aTakenPortOrPathIsRefusedAndLeftAlone() throws IOException {
    try (var taken = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      var address = (InetSocketAddress) taken.getLocalSocketAddress();
      assertThatThrownBy(
              () -> new TestServer(folder, settings -> settings.listen = List.of(address)))
          .isInstanceOf(ConfigException.class)
          .hasMessageContaining(taken.getLocalPort() + ": Address already in use; choose");
    }
    Path file = Files.writeString(folder.resolve("notes"), "precious");
    assertThatThrownBy(() -> new TestServer(folder, settings -> settings.unixSocket = file))
        .hasMessageContaining("is not a socket");
    assertThat(file).hasContent("precious");
  }

  private TestServer withPasswords(UserPassword... logins) {
    return new TestServer(folder, settings -> settings.passwords = new Passwords(List.of(logins)));
  }
}
