package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.format.KeyText;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.WriteStreams;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a device holds, found by reading all of it.
 *
 * @param cleanStop whether the last run stopped cleanly
 * @param hasStateFile whether the state file was found and vouches for the journal's end; without
 *     it, the figures of a buffered run that was killed lack its last changes
 * @param journalDamaged whether part of the journal is gone, so that a cache would start empty
 * @param items live records, expired ones included
 * @param checkedRecords records whose checksums were checked, dead ones included
 * @param damagedMetadata frame headers, summaries and journal blocks that failed their checksums
 * @param damagedPlaces the first {@link #MAX_PLACES} among the frames
 */
public record Inspection(
    String name,
    String description,
    int formatVersion,
    Mode mode,
    Geometry geometry,
    WriteStreams writeStreams,
    boolean cleanStop,
    boolean hasStateFile,
    boolean journalDamaged,
    long items,
    long liveBytes,
    long checkedRecords,
    long damagedRecords,
    long damagedMetadata,
    List<DamagedPlace> damagedPlaces,
    List<InspectedSlab> slabs) {
  public static final int MAX_PLACES = 1000;

  /** What damage has struck. */
  public enum DamageKind {
    /** A live record, whose item is lost. */
    ITEM,
    DEAD_RECORD,
    /** A label, header or summary that the rest of its frame makes up for. */
    METADATA,
    /** A stretch of a frame whose records nothing lists any more. */
    UNLISTED_RECORDS
  }

  /**
   * Where damage begins.
   *
   * @param key as {@link KeyText} has it, or null if there is none or it cannot be read
   */
  public record DamagedPlace(int slab, long offset, DamageKind kind, @Nullable String key) {}

  /** What a slab is used for. */
  public enum SlabUse {
    FREE,
    RECORDS,
    JOURNAL,
    BAD
  }

  /** One slab; its number is its place in the list. */
  public record InspectedSlab(SlabUse use, long writtenBytes, long liveBytes, int erases) {}

  public boolean isDamaged() {
    return journalDamaged || damagedRecords > 0 || damagedMetadata > 0;
  }
}
