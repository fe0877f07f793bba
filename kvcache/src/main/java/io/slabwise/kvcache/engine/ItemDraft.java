package io.slabwise.kvcache.engine;

import java.nio.ByteBuffer;

/** The item that a request wants written. Its value is a head followed by a tail. */
public final class ItemDraft {
  /** As {@link #cas}: the engine gives the item a number that it never gave before. */
  public static final long NEW_CAS = 0;

  /** One piece of a value: a range of a heap or direct buffer, which may be the current item's. */
  public static final class Piece {
    private static final ByteBuffer EMPTY = ByteBuffer.allocate(0);

    private ByteBuffer buffer = EMPTY;
    private int start;
    private int bytes;

    public void set(ByteBuffer buffer, int start, int bytes) {
      this.buffer = buffer;
      this.start = start;
      this.bytes = bytes;
    }

    public void setToValueOf(ItemView item) {
      set(item.buffer(), item.valueStart(), item.valueBytes());
    }

    /** Copies the piece, and returns the position after it. */
    public int copyTo(ByteBuffer target, int at) {
      target.put(at, buffer, start, bytes);
      return at + bytes;
    }
  }

  public final Piece head = new Piece();
  public final Piece tail = new Piece();
  public int flags;

  /** Unix time up to 2^32 - 1, or 0 for never. Writing a time that has come deletes the item. */
  public long expirySeconds;

  public long cas;

  /** Four bits that are the caller's own, such as the meta protocol's "stale". */
  public int marks;

  public int valueBytes() {
    return head.bytes + tail.bytes;
  }

  /** Starts from the item as it is, CAS value included. */
  public void copyOf(ItemView item) {
    head.setToValueOf(item);
    flags = item.flags();
    expirySeconds = item.expirySeconds();
    cas = item.cas();
    marks = item.marks();
  }

  /** Back to an empty value with a new CAS value and nothing else. */
  public void clear() {
    head.set(Piece.EMPTY, 0, 0);
    tail.set(Piece.EMPTY, 0, 0);
    flags = 0;
    expirySeconds = 0;
    cas = NEW_CAS;
    marks = 0;
  }
}
