package io.slabwise.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.cli.harness.Client;
import io.slabwise.cli.harness.Program;
import io.slabwise.cli.harness.Slabwise;
import io.slabwise.cli.harness.Slabwise.Served;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.server.transport.tls.TlsEngineFactory;
import io.slabwise.server.transport.tls.TlsSettings;
import io.slabwise.server.transport.tls.TlsSettings.ClientCertificateRule;
import java.net.InetAddress;
import java.net.SocketTimeoutException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import java.util.List;
import javax.net.ssl.KeyManager;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** TLS with files as OpenSSL writes them. */
class TlsIT {
  private static final String SERVE = "--device cache --size 32M -m 32 -t 1 -Z -o ";
  private static final String EC = "ec -pkeyopt ec_paramgen_curve:P-256";
  private static final char[] PASSWORD = "test".toCharArray();

  @TempDir static Path folder;

  @BeforeAll
  static void makeCertificates() throws Exception {
    certify("ca", EC, "");
    certify("server", "rsa:2048", " -CA ca.crt -CAkey ca.key");
    certify("member", EC, " -CA ca.crt -CAkey ca.key");
    // Its issuer has the authority's name, so that a client offers it, but not its key.
    openssl("req -x509 -nodes -subj /CN=ca -keyout stranger.key -out stranger.crt -newkey " + EC);
    certify("edwards", "ed25519", "");
    for (String name : List.of("member", "stranger")) {
      openssl(
          "pkcs12 -export -iter 1 -passout pass:test -in N.crt -inkey N.key -out N.p12"
              .replace("N", name));
    }
    for (String name : List.of("server", "member")) {
      openssl("pkey -traditional -in N.key -out N.old".replace("N", name));
    }
    openssl("pkey -in server.key -out locked.key -aes128 -passout pass:test");
    String both =
        Files.readString(folder.resolve("server.key"))
            + Files.readString(folder.resolve("server.crt"));
    Files.writeString(
        folder.resolve("both.pem"),
        "A title\r\n" + both.replace("\n", "\r\n"),
        StandardCharsets.UTF_16);
  }

  @Test
  void servesLargeValuesOverBothVersionsAndNothingInTheClear() throws Exception {
    String value = "0123456789".repeat(50_000);
    try (Served server =
        Slabwise.serve(folder, SERVE + "ssl_chain_cert=server.crt,ssl_key=server.key")) {
      for (String version : List.of("TLSv1.2", "TLSv1.3")) {
        try (Client client = connect(server, version, null)) {
          assertThat(client.set(version, value)).isEqualTo("STORED");
          assertThat(client.get(version)).isEqualTo(value);
        }
      }
      try (Client plain = server.connect()) {
        assertThatIOException().isThrownBy(() -> plain.get("TLSv1.3"));
      }
    }
  }

  @Test
  void letsInOnlyCertifiedClientsOfTheLeastVersion() throws Exception {
    String options =
        "ssl_chain_cert=both.pem,ssl_ca_cert=ca.crt,ssl_verify_mode=2,ssl_min_version=3";
    try (Served server = Slabwise.serve(folder, SERVE + options)) {
      assertRefused(server, "TLSv1.3", null);
      assertRefused(server, "TLSv1.3", "stranger");
      assertRefused(server, "TLSv1.2", "member");
      try (Client member = connect(server, "TLSv1.3", "member")) {
        assertThat(member.get("refused")).isNull();
        assertThat(member.set("key", "value")).isEqualTo("STORED");
      }
    }
  }

  @ParameterizedTest
  @CsvSource({"server.crt,server.old", "member.crt,member.old", "edwards.crt,edwards.key"})
  void readsOtherKindsOfKey(String chain, String key) {
    assertThat(TlsEngineFactory.load(settings(chain, key)).newEngine().getUseClientMode())
        .isFalse();
  }

  @ParameterizedTest
  @CsvSource({
    "missing.crt, server.key, check the path",
    "server.key, server.key, holds no PEM certificate",
    "server.crt, server.crt, holds no PEM private key",
    "server.crt, locked.key, has a passphrase",
    "server.crt, member.old, matching pair",
    "member.crt, stranger.key, matching pair"
  })
  void filesThatCannotWorkAreRefusedAtTheStart(String chain, String key, String advice) {
    assertThatThrownBy(() -> TlsEngineFactory.load(settings(chain, key)))
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining(advice);
  }

  @Test
  void clientCertificatesNeedAnAuthority() {
    TlsSettings settings = settings("server.crt", "server.key", ClientCertificateRule.MUST_CERTIFY);
    assertThatThrownBy(() -> TlsEngineFactory.load(settings)).hasMessageContaining("ssl_ca_cert");
  }

  @Test
  void ciphersGoByTheirOpenSslNames() {
    TlsSettings settings =
        withCiphers("ECDHE-RSA-AES128-GCM-SHA256", "ECDHE-RSA-CHACHA20-POLY1305");
    assertThat(TlsEngineFactory.load(settings).newEngine().getEnabledCipherSuites())
        .contains("TLS_AES_128_GCM_SHA256")
        .filteredOn(suite -> suite.contains("_WITH_"))
        .containsExactly(
            "TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256", "TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256");
    assertThatThrownBy(() -> TlsEngineFactory.load(withCiphers("HIGH")))
        .hasMessageContaining("name each in full");
  }

  private static TlsSettings settings(String chain, String key) {
    return settings(chain, key, ClientCertificateRule.ANONYMOUS);
  }

  private static TlsSettings withCiphers(String... ciphers) {
    return settings("server.crt", "server.key", ClientCertificateRule.ANONYMOUS, ciphers);
  }

  private static TlsSettings settings(
      String chain, String key, ClientCertificateRule clients, String... ciphers) {
    return new TlsSettings(
        folder.resolve(chain), folder.resolve(key), null, clients, true, List.of(ciphers));
  }

  private static void assertRefused(Served server, String version, String identity)
      throws Exception {
    try (Client client = connect(server, version, identity)) {
      assertThatIOException()
          .isThrownBy(() -> client.set("refused", "value"))
          .isNotInstanceOf(SocketTimeoutException.class);
    }
  }

  private static Client connect(Served server, String version, String identity) throws Exception {
    KeyStore authorities = KeyStore.getInstance("JKS");
    authorities.load(null, null);
    try (var in = Files.newInputStream(folder.resolve("ca.crt"))) {
      authorities.setCertificateEntry(
          "ca", CertificateFactory.getInstance("X.509").generateCertificate(in));
    }
    var trust = TrustManagerFactory.getInstance("PKIX");
    trust.init(authorities);
    SSLContext context = SSLContext.getInstance("TLS");
    context.init(identity == null ? null : keysOf(identity), trust.getTrustManagers(), null);
    var socket =
        (SSLSocket)
            context
                .getSocketFactory()
                .createSocket(InetAddress.getLoopbackAddress(), server.port());
    socket.setEnabledProtocols(new String[] {version});
    return new Client(socket);
  }

  private static KeyManager[] keysOf(String identity) throws Exception {
    var keys = KeyManagerFactory.getInstance("SunX509");
    keys.init(KeyStore.getInstance(folder.resolve(identity + ".p12").toFile(), PASSWORD), PASSWORD);
    return keys.getKeyManagers();
  }

  private static void certify(String name, String kind, String issuer) throws Exception {
    openssl(
        "req -x509 -nodes -subj /CN=%1$s -keyout %1$s.key -out %1$s.crt -newkey ".formatted(name)
            + kind
            + issuer);
  }

  private static void openssl(String arguments) throws Exception {
    Program.succeed(folder, ("openssl " + arguments).split(" "));
  }
}
