package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.journal.Journal;
import io.slabwise.kvcache.recovery.RecoveredDrive;
import java.util.List;

/**
 * Records start at multiples of a granule, so that the index can address a large drive in few bits.
 * Each run writes with the granule that suits its flash, and addresses by the finest still in use.
 * After a cache has grown, the index's tags are therefore shorter until its old slabs are cleaned.
 */
final class Granules {
  /** As many as leave an index entry six bits of state, where usually it has two. */
  static final int PLACE_BITS_FOR_SIX = RecordAddresses.USUAL_PLACE_BITS - 4;

  private static final int MAX_BYTES = 4096;

  private Granules() {}

  /** The granule to write with. Where items only count their hits, the flash has room to double. */
  static int forWrites(Settings settings, int slabs, long slabBytes) {
    int placeBits = RecordAddresses.placeBits(slabs, slabBytes, Long.BYTES);
    int wantedBits = RecordAddresses.USUAL_PLACE_BITS - (settings.learnsWorth() ? 2 : 1);
    if (settings.learnsWorth() && placeBits <= PLACE_BITS_FOR_SIX + 2) {
      // Padding to at most 32 bytes costs less than the two more bits of state gain.
      wantedBits = PLACE_BITS_FOR_SIX;
    }
    long bytes = (long) Long.BYTES << Math.max(0, placeBits - wantedBits);
    return (int) ByteSizes.clamp(bytes, settings.leastGranuleBytes(), MAX_BYTES);
  }

  /** The granule to address by. Refuses flash that would leave the index too short a tag. */
  static int forAddresses(List<RecoveredDrive> drives, FlashDrives flash, int writeGranuleBytes) {
    int bytes = drives.stream().mapToInt(Granules::finestOn).reduce(writeGranuleBytes, Math::min);
    int slabs = flash.slabs().size();
    if (RecordAddresses.placeBits(slabs, flash.slabBytes(), bytes)
        > RecordAddresses.MAX_PLACE_BITS) {
      throw new ConfigException(
          "%s of flash is more than this cache can address; give less, or format all its devices"
              .formatted(ByteSizes.text(slabs * flash.slabBytes())));
    }
    return bytes;
  }

  /** Notes in a drive's journal that the slabs from now on have this granule. */
  static void log(RecoveredDrive drive, Journal journal, int granuleBytes) {
    if (granuleBytes != latestOf(drive) || drive.get(JournalFact.GRANULE) == 0) {
      journal.set(JournalFact.OLDER_GRANULE, finestOn(drive));
      int shift = ByteSizes.bitsFor(granuleBytes);
      journal.set(JournalFact.GRANULE, JournalFact.pair(journal.tail(), shift));
    }
  }

  private static int finestOn(RecoveredDrive drive) {
    long since = JournalFact.high(drive.get(JournalFact.GRANULE));
    int older = (int) drive.get(JournalFact.OLDER_GRANULE);
    int latest = latestOf(drive);
    return drive.drive().slabs().stream()
        .filter(slab -> slab.generation() != 0)
        .mapToInt(slab -> slab.generation() < since ? older : latest)
        .reduce(MAX_BYTES, Math::min);
  }

  private static int latestOf(RecoveredDrive drive) {
    long fact = drive.get(JournalFact.GRANULE);
    return fact == 0 ? drive.drive().identity().granuleBytes() : 1 << JournalFact.low(fact);
  }
}
