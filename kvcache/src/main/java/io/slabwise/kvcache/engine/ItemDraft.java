package io.slabwise.kvcache.engine;

import io.slabwise.kvcache.format.RecordLayout;
import java.nio.ByteBuffer;

/** The item that a request wants written. Its value is a head followed by a tail. */
public final class ItemDraft {
  /** As {@link #cas}: the engine gives the item a number that it never gave before. */
  public static final long NEW_CAS = 0;

  /** One piece of a value: a range of a heap or direct buffer, which may be the current item's. */
  public static final class ValuePiece {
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

    @SuppressWarnings("ReferenceEquality") // Equal bytes elsewhere would take long to compare.
    private boolean isValueOf(ItemView item) {
      return buffer == item.buffer() && start == item.valueStart() && bytes == item.valueBytes();
    }

    /** Copies the piece, and returns the position after it. */
    public int copyTo(ByteBuffer target, int at) {
      target.put(at, buffer, start, bytes);
      return at + bytes;
    }
  }

  public final ValuePiece head = new ValuePiece();
  public final ValuePiece tail = new ValuePiece();
  public int flags;

  /**
   * By the {@link LifetimeClock}, up to 2^32 - 1, or 0 for never. Writing a time that has come
   * deletes the item.
   */
  public long expirySeconds;

  public long cas;

  /** Four bits that are the caller's own, such as the meta protocol's "stale". */
  public int marks;

  public int valueBytes() {
    return head.bytes + tail.bytes;
  }

  /** Writes its record, for a request's key and with the CAS value that it finally gets. */
  public void writeRecord(ByteBuffer to, int at, Request request, long finalCas) {
    RecordLayout.putAttributes(to, at, finalCas, expirySeconds, flags, marks);
    int valueStart = RecordLayout.putKey(to, at, request.key, request.keyBytes, valueBytes());
    tail.copyTo(to, head.copyTo(to, valueStart));
  }

  /** Starts from the item as it is, CAS value included. */
  public void copyOf(ItemView item) {
    head.setToValueOf(item);
    flags = item.flags();
    expirySeconds = item.expirySeconds();
    cas = item.cas();
    marks = item.marks();
  }

  /** Whether it is this very item, but perhaps for its expiry time. */
  public boolean onlyTouches(ItemView item) {
    return head.isValueOf(item)
        && tail.bytes == 0
        && cas == item.cas()
        && flags == item.flags()
        && marks == item.marks();
  }

  /** Back to an empty value with a new CAS value and nothing else. */
  public void clear() {
    head.set(ValuePiece.EMPTY, 0, 0);
    tail.set(ValuePiece.EMPTY, 0, 0);
    flags = 0;
    expirySeconds = 0;
    cas = NEW_CAS;
    marks = 0;
  }
}
