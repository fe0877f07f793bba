package io.slabwise.kvcache;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.slabwise.kvcache.engine.Request;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** From 1 to 250 bytes of any kind, ordered as unsigned bytes. Immutable. */
public final class Key implements Comparable<Key> {
  final byte[] bytes;

  Key(byte[] bytes) {
    if (bytes.length < 1 || bytes.length > Request.MAX_KEY_BYTES) {
      throw new IllegalArgumentException("a key has 1 to 250 bytes, not " + bytes.length);
    }
    this.bytes = bytes;
  }

  public static Key of(byte[] bytes) {
    return new Key(bytes.clone());
  }

  /**
   * The key of the text's bytes in UTF-8.
   *
   * @throws IllegalArgumentException if it has half a surrogate pair, which UTF-8 cannot tell from
   *     any other
   */
  public static Key of(String text) {
    for (int at = 0; at < text.length(); at = text.offsetByCodePoints(at, 1)) {
      int point = text.codePointAt(at);
      if (point >= Character.MIN_SURROGATE && point <= Character.MAX_SURROGATE) {
        throw new IllegalArgumentException(
            "the key has half a surrogate pair at " + at + "; give whole characters, or bytes");
      }
    }
    return new Key(text.getBytes(UTF_8));
  }

  /** A copy of its bytes. */
  public byte[] bytes() {
    return bytes.clone();
  }

  @Override
  public int compareTo(Key other) {
    return Arrays.compareUnsigned(bytes, other.bytes);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Key key && Arrays.equals(bytes, key.bytes);
  }

  @Override
  public int hashCode() {
    return Arrays.hashCode(bytes);
  }

  /** Its bytes, read as UTF-8. */
  @Override
  public String toString() {
    return new String(bytes, UTF_8);
  }
}
