package io.slabwise.kvcache.policy;

/**
 * Sorts records into streams, each of which fills its own slabs, and says how much space a record
 * takes there.
 */
public interface StreamLayout {
  /** Why a record is being written. */
  enum RecordOrigin {
    NEW,
    /** New, but of a key that has shown that it is wanted. */
    PROVEN,
    /** New, and soon to expire. */
    SHORT_LIVED,
    /** Copied by cleaning. */
    MOVED
  }

  int count();

  int streamOf(int recordBytes, RecordOrigin origin);

  /** The space for a record, before it is rounded up to the granule. */
  int slotBytes(int recordBytes);

  /** Whether the stream's items have yet to prove themselves. */
  boolean isProbation(int stream);
}
