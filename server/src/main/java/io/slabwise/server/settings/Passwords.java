package io.slabwise.server.settings;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.List;

/** The users and passwords that the server accepts. */
public final class Passwords {
  /** A user and one of its passwords. Clients send them in UTF-8. */
  public record UserPassword(String user, String password) {}

  /** Digests have one length, so the time a comparison takes tells nothing about an entry. */
  private final List<byte[]> digests;

  public Passwords(List<UserPassword> logins) {
    digests =
        logins.stream()
            .map(login -> digest(login.user.getBytes(UTF_8), login.password.getBytes(UTF_8)))
            .toList();
  }

  /** Each character of the arguments is one byte as the client sent it. */
  public boolean accepts(String user, String password) {
    byte[] offered = digest(user.getBytes(ISO_8859_1), password.getBytes(ISO_8859_1));
    boolean found = false;
    for (byte[] known : digests) {
      found |= MessageDigest.isEqual(known, offered);
    }
    return found;
  }

  private static byte[] digest(byte[] user, byte[] password) {
    try {
      MessageDigest digest = MessageDigest.getInstance("SHA-256");
      digest.update((user.length + ":").getBytes(UTF_8));
      digest.update(user);
      return digest.digest(password);
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every Java runtime has SHA-256", e);
    }
  }
}
