package io.slabwise.cli.serve;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.server.settings.Passwords;
import io.slabwise.server.settings.ServerSettings;
import io.slabwise.server.transport.tls.TlsEngineFactory;
import io.slabwise.server.transport.tls.TlsSettings.ClientCertificateRule;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** Where the server listens and whom it lets in, under memcached's names. */
final class NetworkOptions {
  private static final String LOOPBACK = "127.0.0.1";
  private static final String EXPOSED =
      "Anyone who can reach %s can read and change the cache; ask for a password with -Y or for"
          + " client certificates with -Z, or keep the port behind a firewall";

  @Option(
      names = {"-l", "--listen"},
      paramLabel = "ADDR[:PORT]",
      split = ",",
      hideParamSyntax = true,
      description = "Where to listen; repeat it, or use commas, for several. Default: 127.0.0.1.")
  private List<String> listen = new ArrayList<>();

  @Option(
      names = {"-p", "--port"},
      paramLabel = "PORT",
      description = "The TCP port; 0 takes any free one. Default: 11211.")
  private int port = 11211;

  @Option(
      names = {"-s", "--unix-socket"},
      paramLabel = "FILE",
      description = "Listen on this Unix socket instead of TCP.")
  private @Nullable Path unixSocket;

  @Option(
      names = {"-a", "--unix-mask"},
      paramLabel = "OCTAL",
      description = "The Unix socket's permissions. Default: 700.")
  private String unixMask = "700";

  @Option(
      names = {"-U", "--udp-port"},
      paramLabel = "0",
      description = "Accepted when 0; there is no UDP.")
  private int udpPort;

  @Option(
      names = {"-c", "--conn-limit"},
      paramLabel = "N",
      description = "The most connections at once. Default: ${DEFAULT-VALUE}.")
  private int maxConnections = ServerSettings.DEFAULT_MAX_CONNECTIONS;

  @Option(
      names = {"-Y", "--auth-file"},
      paramLabel = "FILE",
      description = "Lines of user:password. Every client then has to authenticate.")
  private @Nullable Path passwordFile;

  @Option(
      names = {"-Z", "--enable-ssl"},
      description = "Speak TLS, with the certificate of -o ssl_chain_cert=FILE.")
  private boolean tlsEnabled;

  @Option(
      names = {"-F", "--disable-flush-all"},
      description = "Refuse flush_all.")
  private boolean flushAllDisabled;

  @Option(
      names = {"-v", "--verbose"},
      description = "Log connections and their errors; -vv also logs commands.")
  private boolean[] verbose = {};

  @Option(
      names = "--metrics",
      paramLabel = "[ADDR:]PORT",
      description = "Serve Prometheus metrics at /metrics and a health check at /health.")
  private @Nullable String metrics;

  ServerSettings serverSettings(MemcachedExtendedOptions extended) throws IOException {
    if (udpPort != 0) {
      throw new ConfigException("there is no UDP; give -U 0, and have the clients use TCP");
    }
    if (maxConnections < 1) {
      throw new ConfigException("-c cannot be %d; give 1 or more".formatted(maxConnections));
    }
    if (!unixMask.matches("0?[0-7]{3}")) {
      throw new ConfigException("-a cannot be '%s'; write it like 770".formatted(unixMask));
    }
    List<InetSocketAddress> addresses = unixSocket == null ? tcpAddresses() : List.of();
    Passwords passwords =
        passwordFile == null ? null : new Passwords(PasswordFile.read(passwordFile));
    int verbosity = 0;
    for (boolean given : verbose) {
      verbosity += given ? 1 : 0;
    }
    if (tlsEnabled && unixSocket != null) {
      throw new ConfigException("TLS is for TCP only; drop -Z or -s");
    } else if (!tlsEnabled && extended.mentionsTls) {
      throw new ConfigException("the ssl_ options would have no effect; add -Z, or drop them");
    }
    return new ServerSettings(
        addresses,
        unixSocket,
        Integer.parseInt(unixMask, 8),
        maxConnections,
        extended.idleTimeout,
        ServerSettings.DEFAULT_STALL_TIMEOUT,
        !flushAllDisabled,
        passwords,
        verbosity,
        tlsEnabled ? TlsEngineFactory.load(extended.tls())::newEngine : null);
  }

  /** Present if other machines could use the cache without saying who they are. */
  Optional<String> exposureWarning(MemcachedExtendedOptions extended) {
    boolean certified =
        tlsEnabled && extended.tls().clients() == ClientCertificateRule.MUST_CERTIFY;
    if (unixSocket != null || passwordFile != null || certified) {
      return Optional.empty();
    }
    return tcpAddresses().stream()
        .filter(address -> !address.getAddress().isLoopbackAddress())
        .findFirst()
        .map(address -> EXPOSED.formatted(ListenAddressResolver.format(address)));
  }

  @Nullable InetSocketAddress metricsAddress() {
    if (metrics == null) {
      return null;
    }
    String address = metrics.replaceFirst("^:?(\\d+)$", LOOPBACK + ":$1");
    return ListenAddressResolver.resolve("--metrics", address, null).get(0);
  }

  private List<InetSocketAddress> tcpAddresses() {
    return (listen.isEmpty() ? List.of(LOOPBACK) : listen)
        .stream()
            .flatMap(address -> ListenAddressResolver.resolve("-l", address.strip(), port).stream())
            .distinct()
            .toList();
  }
}
