package io.slabwise.kvcache;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.LifetimeClock;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.Objects;
import java.util.Optional;

/** A key with its value, flags and expiry. Immutable, and equal only to itself. */
public final class Item {
  private static final long NEVER = 0;
  private static final Instant LAST_EXPIRY = Instant.ofEpochSecond(0xFFFF_FFFFL);

  private final Key key;
  private final byte[] value;
  private final int flags;
  private final long expirySeconds;
  private final long cas;

  private Item(Key key, byte[] value, int flags, long expirySeconds, long cas) {
    this.key = key;
    this.value = value;
    this.flags = flags;
    this.expirySeconds = expirySeconds;
    this.cas = cas;
  }

  /** An item with a copy of the value, flags of 0 and no expiry. */
  public static Item of(Key key, byte[] value) {
    return new Item(Objects.requireNonNull(key, "key"), value.clone(), 0, NEVER, 0);
  }

  /** The same item with another value. */
  public Item withValue(byte[] newValue) {
    return new Item(key, newValue.clone(), flags, expirySeconds, cas);
  }

  /** The same item with 32 bits of the caller's own, as in memcached. */
  public Item withFlags(int newFlags) {
    return new Item(key, value, newFlags, expirySeconds, cas);
  }

  /**
   * The same item, gone from a time that is rounded down to a second. Storing it at or after that
   * time deletes the key.
   *
   * @throws IllegalArgumentException if the time is after 7 February 2106
   */
  public Item withExpiry(Instant expiry) {
    if (expiry.isAfter(LAST_EXPIRY)) {
      throw new IllegalArgumentException(
          "the expiry %s is after %s; give an earlier one, or none".formatted(expiry, LAST_EXPIRY));
    }
    return new Item(key, value, flags, Math.max(1, expiry.getEpochSecond()), cas);
  }

  /** As {@link #withExpiry}, counted from this call. */
  public Item withTtl(Duration timeToLive) {
    Instant now = Instant.now();
    if (timeToLive.compareTo(Duration.between(now, LAST_EXPIRY)) > 0) {
      throw new IllegalArgumentException(
          "a time to live of %s ends after %s; give a shorter one, or none"
              .formatted(timeToLive, LAST_EXPIRY));
    }
    return withExpiry(timeToLive.isNegative() ? now : now.plus(timeToLive));
  }

  public Key key() {
    return key;
  }

  /** A copy of the value. */
  public byte[] value() {
    return value.clone();
  }

  public int flags() {
    return flags;
  }

  /** Empty for never. */
  public Optional<Instant> expiry() {
    return expirySeconds == NEVER
        ? Optional.empty()
        : Optional.of(Instant.ofEpochSecond(expirySeconds));
  }

  /**
   * The number of the stored version that this item was read from, for {@link
   * Slabwise#compareAndSet}; 0 if it was not read. Every write gets a new number.
   */
  public long cas() {
    return cas;
  }

  @Override
  public String toString() {
    return "Item[%s, %d bytes]".formatted(key, value.length);
  }

  static Item copyOf(Key key, ItemView stored, LifetimeClock clock) {
    byte[] value = new byte[stored.valueBytes()];
    stored.buffer().get(stored.valueStart(), value);
    return new Item(key, value, stored.flags(), clock.toUnix(stored.expirySeconds()), stored.cas());
  }

  Item withCas(long newCas) {
    return new Item(key, value, flags, expirySeconds, newCas);
  }

  int valueBytes() {
    return value.length;
  }

  void fill(ItemDraft draft, LifetimeClock clock) {
    draft.head.set(ByteBuffer.wrap(value), 0, value.length);
    draft.flags = flags;
    draft.expirySeconds = clock.fromUnix(expirySeconds);
  }
}
