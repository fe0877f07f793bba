package io.slabwise.kvcache.format;

/** A key as text that is safe on a terminal and takes one line. */
public final class KeyText {
  private KeyText() {}

  /** Printable ASCII stays. A space, a backslash and any other byte become {@code \xNN}. */
  public static String of(byte[] key, int keyBytes) {
    var text = new StringBuilder();
    for (int i = 0; i < keyBytes; i++) {
      boolean stays = key[i] > ' ' && key[i] < 127 && key[i] != '\\';
      text.append(stays ? Character.toString(key[i]) : "\\x%02x".formatted(key[i]));
    }
    return text.toString();
  }
}
