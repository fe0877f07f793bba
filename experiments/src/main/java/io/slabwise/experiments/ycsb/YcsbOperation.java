package io.slabwise.experiments.ycsb;

import io.slabwise.experiments.workload.ValueGenerator;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * One request, on a numbered record. Keys are "user" and 19 digits of a hash, so the order of keys
 * is not that of loading. A value is the record's number and then random bytes.
 *
 * @param scanItems how many a scan asks for, from this record's key on
 */
public record YcsbOperation(YcsbOperationKind kind, long record, int scanItems, long startNanos) {
  static final int KEY_BYTES = 23;
  static final int VALUE_BYTES = 1000;

  private static final ValueGenerator NOISE = new ValueGenerator(VALUE_BYTES);

  /** What it does. */
  public enum YcsbOperationKind {
    READ,
    UPDATE,
    INSERT,
    SCAN,
    READ_MODIFY_WRITE
  }

  public byte[] key() {
    byte[] key = new byte[KEY_BYTES];
    ByteBuffer.wrap(key).put((byte) 'u').put((byte) 's').put((byte) 'e').put((byte) 'r');
    // An odd multiplier gives every record another key.
    long digits = record * 0x9E3779B97F4A7C15L & Long.MAX_VALUE;
    for (int at = KEY_BYTES - 1; at >= 4; at--, digits /= 10) {
      key[at] = (byte) ('0' + digits % 10);
    }
    return key;
  }

  public byte[] newValue() {
    return ByteBuffer.allocate(VALUE_BYTES)
        .putLong(record)
        .put(NOISE.of(startNanos, VALUE_BYTES - Long.BYTES))
        .array();
  }

  /** Checks what a read found, or what a scan found first. Only stored records are asked for. */
  public void check(byte @Nullable [] value) {
    if (value == null
        || value.length != VALUE_BYTES
        || ByteBuffer.wrap(value).getLong() != record) {
      throw new IllegalStateException("record " + record + " is missing or wrong");
    }
  }
}
