package io.slabwise.kvcache.write;

import io.slabwise.kvcache.compress.Packer;
import io.slabwise.kvcache.format.Records;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** A record to be written, and how the index knows it meanwhile. Reused. */
public final class Cargo {
  ByteBuffer buffer = ByteBuffer.allocate(0);
  int start;
  int bytes;
  long hash;
  long source;
  boolean intact;

  public Cargo of(ByteBuffer buffer, int start, int bytes, long hash, long address) {
    this.buffer = buffer;
    this.start = start;
    this.bytes = bytes;
    this.hash = hash;
    source = address;
    intact = true;
    return this;
  }

  /** Compresses the record, if there is a packer and that pays. */
  public void packWith(@Nullable Packer packer) {
    if (packer != null && packer.pack(buffer, start)) {
      of(packer.buffer(), 0, Records.bytes(packer.buffer(), 0), hash, source);
    }
  }

  /** The record is kept because it was hit, and its move uses one hit up. */
  public void spendHit() {
    source |= Frame.SPENDS_HIT;
  }

  public void markDamaged() {
    intact = false;
  }
}
