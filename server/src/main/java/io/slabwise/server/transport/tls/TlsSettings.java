package io.slabwise.server.transport.tls;

import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What the {@code ssl_} options say. Every file is PEM.
 *
 * @param certificateChain the server's certificate first, then its issuers; required
 * @param privateKey null if the key is in the chain's file
 * @param clientAuthorities the issuers of acceptable client certificates
 * @param ciphers the TLS 1.2 cipher suites, by their OpenSSL or IANA names; empty for the JDK's
 */
public record TlsSettings(
    @Nullable Path certificateChain,
    @Nullable Path privateKey,
    @Nullable Path clientAuthorities,
    ClientCertificateRule clients,
    boolean allowsTls12,
    List<String> ciphers) {
  /** Whether clients show a certificate. One that is shown has to be valid. */
  public enum ClientCertificateRule {
    ANONYMOUS,
    MAY_CERTIFY,
    MUST_CERTIFY
  }
}
