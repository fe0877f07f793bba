package io.slabwise.kvcache.engine;

import io.slabwise.kvcache.format.RecordLayout;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** A stored item, seen in place in its record. Valid only during the call that it is passed to. */
public final class ItemView {
  private final byte[] key = new byte[Request.MAX_KEY_BYTES];
  private int keyBytes;
  private ByteBuffer buffer = ByteBuffer.allocate(0);
  private int start;
  private long expirySeconds;
  private boolean wasHit;
  private boolean fromFlash;

  /** Points it at another record. For the engine only. */
  public void show(ByteBuffer in, int at, boolean hit, boolean readFromFlash) {
    buffer = in;
    start = at;
    expirySeconds = RecordLayout.expirySeconds(in, at);
    wasHit = hit;
    fromFlash = readFromFlash;
    keyBytes = RecordLayout.copyKey(in, at, key);
  }

  /** Shows the time that a touch has given it, in place of its record's. For the engine only. */
  public void setExpirySeconds(long seconds) {
    expirySeconds = seconds;
  }

  public boolean hasKeyOf(Request request) {
    return Arrays.equals(key, 0, keyBytes, request.key, 0, request.keyBytes);
  }

  public void showTo(ItemVisitor visitor) {
    visitor.visit(key, keyBytes, this);
  }

  /** The shared buffer that holds the record: use only its absolute methods, and do not write. */
  public ByteBuffer buffer() {
    return buffer;
  }

  public int recordStart() {
    return start;
  }

  public int valueStart() {
    return start + RecordLayout.HEADER_BYTES + keyBytes;
  }

  public int valueBytes() {
    return RecordLayout.valueBytes(buffer, start);
  }

  public int flags() {
    return RecordLayout.flags(buffer, start);
  }

  /** By the {@link LifetimeClock}, as an unsigned 32-bit number, or 0 for never. */
  public long expirySeconds() {
    return expirySeconds;
  }

  public long cas() {
    return RecordLayout.cas(buffer, start);
  }

  /** The {@link ItemDraft#marks} that it was written with. */
  public int marks() {
    return RecordLayout.marks(buffer, start);
  }

  /** Whether it has been read since it was written, as far as the eviction policy remembers. */
  public boolean wasHit() {
    return wasHit;
  }

  /** Whether showing it took a device read. */
  public boolean fromFlash() {
    return fromFlash;
  }
}
