package io.slabwise.cli.serve;

import io.slabwise.cli.options.QuantityParser.BytesConverter;
import io.slabwise.cli.options.QuantityParser.DurationConverter;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.server.transport.tls.TlsSettings;
import io.slabwise.server.transport.tls.TlsSettings.ClientCertificateRule;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.TypeConversionException;

/** What memcached's {@code -o name=value} options ask for. */
final class MemcachedExtendedOptions {
  final List<String> files = new ArrayList<>();
  long fileBytes = Settings.AUTO;
  @Nullable Duration idleTimeout;
  boolean mentionsTls;
  private @Nullable Path certificateChain;
  private @Nullable Path privateKey;
  private @Nullable Path clientAuthorities;
  private ClientCertificateRule clients = ClientCertificateRule.ANONYMOUS;
  private boolean allowsTls12 = true;
  private List<String> ciphers = List.of();

  MemcachedExtendedOptions(List<String> options) {
    for (String option : options) {
      String[] nameAndValue = option.split("=", 2);
      String name = nameAndValue[0].strip();
      try {
        apply(name, nameAndValue.length == 2 ? nameAndValue[1].strip() : "");
      } catch (TypeConversionException mistake) {
        throw new ConfigException("-o %s: %s".formatted(name, mistake.getMessage()));
      }
      mentionsTls |= name.startsWith("ssl_");
    }
  }

  TlsSettings tls() {
    return new TlsSettings(
        certificateChain, privateKey, clientAuthorities, clients, allowsTls12, ciphers);
  }

  private void apply(String name, String value) {
    switch (name) {
      case "ext_path" -> addFile(value);
      case "idle_timeout" -> {
        Duration timeout = new DurationConverter().convert(value);
        idleTimeout = timeout.isZero() ? null : timeout;
      }
      case "ssl_chain_cert" -> certificateChain = Path.of(required(value));
      case "ssl_key" -> privateKey = Path.of(required(value));
      case "ssl_ca_cert" -> clientAuthorities = Path.of(required(value));
      case "ssl_ciphers" -> ciphers = List.of(required(value).split(":"));
      case "ssl_verify_mode" -> clients = clients(value);
      case "ssl_min_version" -> allowsTls12 = allowsTls12(value);
      // slabwise always behaves as these ask.
      case "modern", "maxconns_fast", "ssl_session_cache" -> {}
      default -> throw new TypeConversionException(adviceOn(name));
    }
  }

  private void addFile(String pathAndSize) {
    int colon = pathAndSize.lastIndexOf(':');
    if (colon < 1) {
      throw new TypeConversionException(
          "it needs a file and a size; write it like /data/cache:64G");
    }
    long bytes = new BytesConverter().convert(pathAndSize.substring(colon + 1));
    if (!files.isEmpty() && bytes != fileBytes) {
      throw new TypeConversionException("the files differ in size; give them all the same");
    }
    files.add(pathAndSize.substring(0, colon));
    fileBytes = bytes;
  }

  private static String required(String value) {
    if (value.isEmpty()) {
      throw new TypeConversionException("it has no value; write it as NAME=VALUE");
    }
    return value;
  }

  private static ClientCertificateRule clients(String verifyMode) {
    return switch (verifyMode) {
      case "0" -> ClientCertificateRule.ANONYMOUS;
      case "1" -> ClientCertificateRule.MAY_CERTIFY;
      case "2", "3" -> ClientCertificateRule.MUST_CERTIFY;
      default ->
          throw new TypeConversionException(
              "'%s' is not a mode; give 0 (no client certificates), 1 (optional) or 2 (required)"
                  .formatted(verifyMode));
    };
  }

  private static boolean allowsTls12(String minVersion) {
    return switch (minVersion) {
      case "2", "tlsv1.2" -> true;
      case "3", "tlsv1.3" -> false;
      default ->
          throw new TypeConversionException(
              "'%s' is not offered; give 2 (TLS 1.2) or 3 (TLS 1.3)".formatted(minVersion));
    };
  }

  private static String adviceOn(String name) {
    return switch (name) {
      case "ext_page_size" -> "pages are slabs here; use --slab-size";
      case "ext_wbuf_size" -> "write buffers are sized together; use --buffer-size";
      case "ext_threads" -> "the workers read flash themselves; use --threads";
      case "ssl_keyformat" -> "keys are read as PEM; drop it, and convert others with openssl pkey";
      default ->
          name.startsWith("ext_")
              ? "items of every size go to flash, and cleaning tunes itself; drop it"
              : "slabwise has no such setting; drop it, or see 'slabwise serve --help'";
    };
  }
}
