package io.slabwise.kvcache.session;

import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.format.Records;
import java.nio.ByteBuffer;
import java.time.InstantSource;
import java.util.Arrays;

/** A reusable view of one record as an item. */
final class RecordItem implements ItemView {
  final byte[] key = new byte[Request.MAX_KEY_BYTES];
  int keyBytes;

  private ByteBuffer buffer = ByteBuffer.allocate(0);
  private int start;
  private boolean wasHit;
  private boolean fromFlash;

  static boolean hasCome(long expirySeconds, InstantSource clock) {
    return expirySeconds != 0 && expirySeconds <= clock.millis() / 1000;
  }

  void show(ByteBuffer buffer, int start, boolean wasHit, boolean fromFlash) {
    this.buffer = buffer;
    this.start = start;
    this.wasHit = wasHit;
    this.fromFlash = fromFlash;
    keyBytes = Records.copyKey(buffer, start, key);
  }

  boolean hasKeyOf(Request request) {
    return Arrays.equals(key, 0, keyBytes, request.key, 0, request.keyBytes);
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
    return start + Records.HEADER_BYTES + keyBytes;
  }

  @Override
  public int valueBytes() {
    return Records.valueBytes(buffer, start);
  }

  @Override
  public int flags() {
    return Records.flags(buffer, start);
  }

  @Override
  public long expirySeconds() {
    return Records.expirySeconds(buffer, start);
  }

  @Override
  public long cas() {
    return Records.cas(buffer, start);
  }

  @Override
  public int marks() {
    return Records.marks(buffer, start);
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
