package io.slabwise.kvcache.journal;

import io.slabwise.kvcache.flash.Slab;

/**
 * One slab of a journal. It ends where the next one begins, even if it holds more: such words were
 * torn by a power cut or a failed write, and the next slab wrote their sequences anew.
 */
public final class JournalSlab {
  private final Slab slab;
  private final long ordinal;
  private final long nonce;
  private final long first;

  /** No block lies beyond this offset. */
  private long bytes;

  public JournalSlab(Slab slab, long ordinal, long nonce, long first, long bytes) {
    this.slab = slab;
    this.ordinal = ordinal;
    this.nonce = nonce;
    this.first = first;
    this.bytes = bytes;
  }

  public Slab slab() {
    return slab;
  }

  public long ordinal() {
    return ordinal;
  }

  public long bytes() {
    return bytes;
  }

  void setBytes(long newBytes) {
    bytes = newBytes;
  }

  long nonce() {
    return nonce;
  }

  /** The sequence of its first word. */
  public long first() {
    return first;
  }
}
