package io.slabwise.server.memcached;

import io.slabwise.server.transport.buffer.ParseBuffer;
import java.util.Locale;

/** The first words of the text and meta commands that concern items, the most frequent first. */
enum TextVerb {
  GET(2),
  SET(5),
  MG(2),
  MS(3),
  GETS(2),
  MN(1),
  DELETE(2),
  MD(2),
  ADD(5),
  CAS(5),
  INCR(3),
  DECR(3),
  MA(2),
  TOUCH(3),
  GAT(3),
  GATS(3),
  REPLACE(5),
  APPEND(5),
  PREPEND(5),
  ME(2),
  OTHER(0);

  private static final TextVerb[] ALL = values();

  /** How many words its line has at least, itself included. */
  final int minWords;

  private final long packed = ParseBuffer.pack(name().toLowerCase(Locale.ROOT));

  TextVerb(int minWords) {
    this.minWords = minWords;
  }

  static TextVerb of(long packedWord) {
    for (TextVerb verb : ALL) {
      if (verb.packed == packedWord) {
        return verb;
      }
    }
    return OTHER;
  }

  boolean takesKeyList() {
    return this == GET || this == GETS || touchesKeyList();
  }

  boolean touchesKeyList() {
    return this == GAT || this == GATS;
  }
}
