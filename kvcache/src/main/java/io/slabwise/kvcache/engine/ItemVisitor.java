package io.slabwise.kvcache.engine;

/** Receives one step of {@link Session#walk}. */
public interface ItemVisitor {
  long END = -1;

  /** Runs under a lock, like {@link Request#decide}. The key is only valid during the call. */
  void visit(byte[] key, int keyBytes, ItemView item);

  /** The step is over; walk on from this cursor unless it is {@link #END}. */
  void paused(long nextCursor);
}
