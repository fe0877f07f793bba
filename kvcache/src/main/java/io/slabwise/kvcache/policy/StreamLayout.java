package io.slabwise.kvcache.policy;

/** Says which stream a record joins, and the room it takes. A stream fills its own slabs. */
public interface StreamLayout {
  /** Ranks begin at 0, for items on probation. A higher one is likely to stay longer. */
  int MAX_RANK = 3;

  int LEAST_PROVEN_RANK = 1;

  /** In place of a rank: it will expire before it would be evicted. */
  int SHORT_LIVED = -1;

  /** The most write streams of a drive with Flexible Data Placement that are used. */
  int MAX_HANDLES = 8;

  int count();

  int streamOf(int recordBytes, int rank);

  /** The space for a record, before it is rounded up to the granule. */
  int slotBytes(int recordBytes);

  /** Whether the stream's items have yet to prove themselves. */
  boolean isProbation(int stream);

  /** Its place among the streams, from 0, in which neighbours have the most alike lifetimes. */
  default int placeByLifetime(int stream) {
    return stream;
  }

  /** How many of a drive's write streams are of use: one for each stream, and the journal's. */
  default int handlesUsed(int handles) {
    return Math.min(Math.min(handles, MAX_HANDLES), count() + 1);
  }

  /** The one, from 0, that a stream's slabs are written to. The journal has the first. */
  default int handleOf(int stream, int handles) {
    return (1 + placeByLifetime(stream)) * handlesUsed(handles) / (count() + 1);
  }
}
