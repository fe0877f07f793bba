package io.slabwise.kvcache.items;

import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.ItemVisitor;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.format.RecordLayout;
import java.nio.ByteBuffer;
import java.time.InstantSource;
import java.util.Arrays;

/** A reusable view of one record as an item. */
final class RecordView implements ItemView {
  private final byte[] key = new byte[Request.MAX_KEY_BYTES];
  private int keyBytes;

  private ByteBuffer buffer = ByteBuffer.allocate(0);
  private int start;
  private boolean wasHit;
  private boolean fromFlash;

  static boolean hasExpired(long expirySeconds, InstantSource clock) {
    return expirySeconds != 0 && expirySeconds <= clock.millis() / 1000;
  }

  void show(ByteBuffer buffer, int start, boolean wasHit, boolean fromFlash) {
    this.buffer = buffer;
    this.start = start;
    this.wasHit = wasHit;
    this.fromFlash = fromFlash;
    keyBytes = RecordLayout.copyKey(buffer, start, key);
  }

  boolean hasKeyOf(Request request) {
    return Arrays.equals(key, 0, keyBytes, request.key, 0, request.keyBytes);
  }

  void showTo(ItemVisitor visitor) {
    visitor.visit(key, keyBytes, this);
  }

  int start() {
    return start;
  }

  @Override
  public ByteBuffer buffer() {
    return buffer;
  }

  @Override
  public int valueStart() {
    return start + RecordLayout.HEADER_BYTES + keyBytes;
  }

  @Override
  public int valueBytes() {
    return RecordLayout.valueBytes(buffer, start);
  }

  @Override
  public int flags() {
    return RecordLayout.flags(buffer, start);
  }

  @Override
  public long expirySeconds() {
    return RecordLayout.expirySeconds(buffer, start);
  }

  @Override
  public long cas() {
    return RecordLayout.cas(buffer, start);
  }

  @Override
  public int marks() {
    return RecordLayout.marks(buffer, start);
  }

  @Override
  public boolean wasHit() {
    return wasHit;
  }

  @Override
  public boolean fromFlash() {
    return fromFlash;
  }
}
