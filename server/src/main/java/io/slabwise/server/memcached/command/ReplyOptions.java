package io.slabwise.server.memcached.command;

/** What a request asked about the form of its reply. Parsers write it, and replies read it. */
public final class ReplyOptions {
  /** Room for every meta flag's letter and an opaque token. */
  private static final int META_FLAGS_BYTES = 64;

  /** Leave out the replies that the protocol deems uninteresting. */
  public boolean quiet;

  /** Text: a hit shows its CAS value. */
  public boolean withCas;

  /** Text: the last key of a get. */
  public boolean endsList;

  /** Meta: the key came in base64. */
  public boolean base64;

  /** Meta: arithmetic shows its number. */
  public boolean withValue;

  /** Meta: the flags' letters in order. An O is followed by its token and a space. */
  public final byte[] metaFlags = new byte[META_FLAGS_BYTES];

  public int metaFlagsBytes;

  /** Binary: the header fields that the reply repeats. */
  public int opcode;

  public int opaque;

  /** Clears the fields that a parser sets only when they apply. */
  void clear() {
    quiet = false;
    withCas = false;
    endsList = false;
  }
}
