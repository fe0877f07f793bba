package io.slabwise.kvcache.policy;

/** Says which stream a record joins, and the room it takes. A stream fills its own slabs. */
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
