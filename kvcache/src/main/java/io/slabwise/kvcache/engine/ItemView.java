package io.slabwise.kvcache.engine;

import java.nio.ByteBuffer;

/** A stored item, seen in place. Valid only during the call that it is passed to. */
public interface ItemView {
  /** The shared buffer that holds the value: use only its absolute methods, and do not write. */
  ByteBuffer buffer();

  int valueStart();

  int valueBytes();

  int flags();

  /** Unix time as an unsigned 32-bit number, or 0 for never. */
  long expirySeconds();

  long cas();

  /** The {@link ItemDraft#marks} that it was written with. */
  int marks();

  /** Whether it has been read since it was written, as far as the eviction policy remembers. */
  boolean wasHit();

  /** Whether showing it took a device read. */
  boolean fromFlash();
}
