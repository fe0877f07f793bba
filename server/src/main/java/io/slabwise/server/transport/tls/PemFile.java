package io.slabwise.server.transport.tls;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.slabwise.kvcache.engine.ConfigException;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;

/** The certificates and private key in a PEM file. */
final class PemFile {
  private static final int MAX_BYTES = 4 << 20;
  private static final Pattern BLOCK =
      Pattern.compile("-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END \\1-----", Pattern.DOTALL);
  private static final int DER_SEQUENCE = 0x30;
  private static final int DER_OCTET_STRING = 0x04;
  private static final int DER_LONG_LENGTH = 0x80;
  private static final byte[] DER_ZERO = {0x02, 0x01, 0x00};

  private final String name;
  private final List<MatchResult> blocks;

  PemFile(String option, Path file) {
    name = option + "=" + file;
    try (InputStream in = Files.newInputStream(file)) {
      // PEM is ASCII, so dropping the zero bytes reads UTF-16 too.
      String text = new String(in.readNBytes(MAX_BYTES), ISO_8859_1).replace("\0", "");
      blocks = BLOCK.matcher(text).results().toList();
    } catch (AccessDeniedException denied) {
      throw refusal("cannot be read; let this user read it");
    } catch (IOException unreadable) {
      throw refusal("is not a file; check the path");
    }
  }

  List<X509Certificate> certificates() {
    List<X509Certificate> certificates = new ArrayList<>();
    try {
      CertificateFactory factory = CertificateFactory.getInstance("X.509");
      for (MatchResult block : blocks) {
        if (block.group(1).equals("CERTIFICATE")) {
          var bytes = new ByteArrayInputStream(contentOf(block));
          certificates.add((X509Certificate) factory.generateCertificate(bytes));
        }
      }
    } catch (CertificateException | IllegalArgumentException damaged) {
      throw refusal("holds a damaged certificate; copy it again");
    }
    if (certificates.isEmpty()) {
      throw refusal("holds no PEM certificate; convert one with 'openssl x509'");
    }
    return certificates;
  }

  /** The private key, which is read as one of the same kind as the public one. */
  PrivateKey privateKey(PublicKey publicKey) {
    MatchResult block =
        blocks.stream()
            .filter(candidate -> candidate.group(1).endsWith("PRIVATE KEY"))
            .findFirst()
            .orElseThrow(() -> refusal("holds no PEM private key; name one with -o ssl_key=FILE"));
    if (block.group().contains("ENCRYPTED")) {
      throw refusal("has a passphrase; remove it with 'openssl pkey'");
    }
    try {
      boolean isPkcs8 = block.group(1).equals("PRIVATE KEY");
      byte[] pkcs8 = isPkcs8 ? contentOf(block) : asPkcs8(contentOf(block), publicKey);
      return KeyFactory.getInstance(publicKey.getAlgorithm())
          .generatePrivate(new PKCS8EncodedKeySpec(pkcs8));
    } catch (GeneralSecurityException | IllegalArgumentException unusable) {
      throw wrongKey();
    }
  }

  ConfigException wrongKey() {
    return refusal("does not hold the key of the chain's first certificate; give a matching pair");
  }

  private ConfigException refusal(String causeAndRemedy) {
    return new ConfigException(name + " " + causeAndRemedy);
  }

  private static byte[] contentOf(MatchResult block) {
    return Base64.getMimeDecoder().decode(block.group(2));
  }

  /**
   * The JDK does not read OpenSSL's older "RSA PRIVATE KEY" and "EC PRIVATE KEY". PKCS #8 is the
   * same bytes behind a version and the algorithm's name, which a public key begins with too.
   */
  private static byte[] asPkcs8(byte[] key, PublicKey publicKey) {
    byte[] publicInfo = publicKey.getEncoded();
    int algorithmAt = 2 + (publicInfo[1] < 0 ? publicInfo[1] & 0x7F : 0);
    int algorithmBytes = 2 + publicInfo[algorithmAt + 1];
    var body = new ByteArrayOutputStream();
    body.writeBytes(DER_ZERO);
    body.write(publicInfo, algorithmAt, algorithmBytes);
    body.writeBytes(der(DER_OCTET_STRING, key));
    return der(DER_SEQUENCE, body.toByteArray());
  }

  /** The tag, the length in as few bytes as will do, and the content. */
  private static byte[] der(int tag, byte[] content) {
    var value = new ByteArrayOutputStream();
    value.write(tag);
    if (content.length > 0xFF) {
      value.write(DER_LONG_LENGTH | 2);
      value.write(content.length >> 8);
    } else if (content.length >= DER_LONG_LENGTH) {
      value.write(DER_LONG_LENGTH | 1);
    }
    value.write(content.length);
    value.writeBytes(content);
    return value.toByteArray();
  }
}
