package io.slabwise.server.transport.tls;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.server.transport.tls.TlsSettings.ClientCertificateRule;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.security.SignatureException;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.KeyManager;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Makes the JDK's TLS engine for each connection, as the settings ask. Safe from any thread. */
public final class TlsEngineFactory {
  private static final Logger LOG = LoggerFactory.getLogger(TlsEngineFactory.class);

  /** The JDK would keep 20,480, which is tens of megabytes. */
  private static final int CACHED_SESSIONS = 256;

  private static final char[] NO_PASSWORD = {};

  private final SSLContext context;
  private final SSLParameters parameters;

  private TlsEngineFactory(SSLContext context, TlsSettings settings) {
    this.context = context;
    context.getServerSessionContext().setSessionCacheSize(CACHED_SESSIONS);
    parameters = context.getDefaultSSLParameters();
    parameters.setProtocols(
        settings.allowsTls12() ? new String[] {"TLSv1.3", "TLSv1.2"} : new String[] {"TLSv1.3"});
    parameters.setUseCipherSuitesOrder(true);
    if (!settings.ciphers().isEmpty()) {
      parameters.setCipherSuites(selectSuites(settings.ciphers(), parameters.getCipherSuites()));
    }
    switch (settings.clients()) {
      case ANONYMOUS -> parameters.setWantClientAuth(false);
      case MAY_CERTIFY -> parameters.setWantClientAuth(true);
      case MUST_CERTIFY -> parameters.setNeedClientAuth(true);
    }
  }

  /**
   * Reads the files, once.
   *
   * @throws ConfigException if no handshake could succeed with them
   */
  public static TlsEngineFactory load(TlsSettings settings) {
    try {
      SSLContext context = SSLContext.getInstance("TLS");
      context.init(identity(settings), authorities(settings), null);
      return new TlsEngineFactory(context, settings);
    } catch (GeneralSecurityException | IOException unusable) {
      throw new ConfigException(
          "TLS cannot use these certificates: %s; give an RSA, EC or Ed25519 one, then its issuers"
              .formatted(unusable.getMessage()));
    }
  }

  public SSLEngine newEngine() {
    SSLEngine engine = context.createSSLEngine();
    engine.setUseClientMode(false);
    engine.setSSLParameters(parameters);
    return engine;
  }

  /** As in OpenSSL, the names say nothing about TLS 1.3, whose suites all stay. */
  private static String[] selectSuites(List<String> names, String[] offered) {
    Stream<String> tls13 = Arrays.stream(offered).filter(suite -> !suite.contains("_WITH_"));
    Stream<String> chosen = names.stream().map(name -> findSuite(name, offered));
    return Stream.concat(tls13, chosen).distinct().toArray(String[]::new);
  }

  private static String findSuite(String name, String[] offered) {
    for (String suite : offered) {
      if (name.equals(suite) || name.equals(openSslName(suite))) {
        return suite;
      }
    }
    throw new ConfigException(
        "ssl_ciphers: '%s' is not a suite on offer; name each in full, like %s, or drop the option"
            .formatted(name, "ECDHE-RSA-AES128-GCM-SHA256"));
  }

  private static String openSslName(String suite) {
    return suite
        .replaceFirst("^TLS_(RSA_)?", "")
        .replaceAll("WITH_|CBC_", "")
        .replace("AES_", "AES")
        .replace("POLY1305_SHA256", "POLY1305")
        .replace('_', '-');
  }

  private static KeyManager[] identity(TlsSettings settings)
      throws GeneralSecurityException, IOException {
    if (settings.certificateChain() == null) {
      throw new ConfigException("-Z needs a certificate; add -o ssl_chain_cert=FILE,ssl_key=FILE");
    }
    var chainFile = new PemFile("ssl_chain_cert", settings.certificateChain());
    PemFile keyFile =
        settings.privateKey() == null ? chainFile : new PemFile("ssl_key", settings.privateKey());
    List<X509Certificate> chain = chainFile.certificates();
    PublicKey publicKey = chain.get(0).getPublicKey();
    PrivateKey privateKey = keyFile.privateKey(publicKey);
    if (!arePair(privateKey, publicKey)) {
      throw keyFile.wrongKey();
    }
    Instant expiry = chain.get(0).getNotAfter().toInstant();
    if (expiry.isBefore(Instant.now())) {
      LOG.warn(
          "The certificate in {} expired at {}; renew it", settings.certificateChain(), expiry);
    }
    KeyStore store = emptyStore();
    store.setKeyEntry("server", privateKey, NO_PASSWORD, chain.toArray(X509Certificate[]::new));
    var factory = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
    factory.init(store, NO_PASSWORD);
    return factory.getKeyManagers();
  }

  /** Never the JDK's own list, which would let in anyone with a public certificate. */
  private static TrustManager[] authorities(TlsSettings settings)
      throws GeneralSecurityException, IOException {
    KeyStore store = emptyStore();
    if (settings.clientAuthorities() != null) {
      for (var authority :
          new PemFile("ssl_ca_cert", settings.clientAuthorities()).certificates()) {
        store.setCertificateEntry("authority" + store.size(), authority);
      }
    } else if (settings.clients() != ClientCertificateRule.ANONYMOUS) {
      throw new ConfigException(
          "ssl_verify_mode needs the issuers of client certificates; add -o ssl_ca_cert=FILE");
    }
    var factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
    factory.init(store);
    return factory.getTrustManagers();
  }

  private static boolean arePair(PrivateKey privateKey, PublicKey publicKey)
      throws GeneralSecurityException {
    Signature signature =
        Signature.getInstance(
            switch (publicKey.getAlgorithm()) {
              case "RSA", "RSASSA-PSS" -> "SHA256withRSA";
              case "EC" -> "SHA256withECDSA";
              default -> publicKey.getAlgorithm();
            });
    signature.initSign(privateKey);
    signature.update((byte) 0);
    byte[] signed = signature.sign();
    signature.initVerify(publicKey);
    signature.update((byte) 0);
    try {
      return signature.verify(signed);
    } catch (SignatureException otherLength) {
      return false;
    }
  }

  /** JKS, since PKCS #12 would spend start-up time on encrypting a key that stays in memory. */
  private static KeyStore emptyStore() throws GeneralSecurityException, IOException {
    KeyStore store = KeyStore.getInstance("JKS");
    store.load(null, null);
    return store;
  }
}
