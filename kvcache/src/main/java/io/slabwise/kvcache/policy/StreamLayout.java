package io.slabwise.kvcache.policy;

/** Says which stream a record joins, and the room it takes. A stream fills its own slabs. */
public interface StreamLayout {
  /** Ranks begin at 0, for items on probation. A higher one is likely to stay longer. */
  int MAX_RANK = 3;

  int LEAST_PROVEN_RANK = 1;

  /** In place of a rank: it will expire before it would be evicted. */
  int SHORT_LIVED = -1;

  int count();

  int streamOf(int recordBytes, int rank);

  /** The space for a record, before it is rounded up to the granule. */
  int slotBytes(int recordBytes);

  /** Whether the stream's items have yet to prove themselves. */
  boolean isProbation(int stream);
}
