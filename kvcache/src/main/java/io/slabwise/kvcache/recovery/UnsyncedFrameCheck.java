package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FrameReader.SummarizedFrame;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.libssd.Memory;
import java.util.Map;

/**
 * Checks the frames that only a killed store's state file names, if the device's volume has been
 * mounted anew since. The volume may have failed and dropped them, while the state file, which lay
 * elsewhere, kept the tombstones of the records that they replace.
 */
public final class UnsyncedFrameCheck {
  private UnsyncedFrameCheck() {}

  /** Refuses the start if any is gone. Without the state file, the store is as it was at a sync. */
  public static void run(FlashDrives flash, RecoveredDrive drive, FrameScan scan) {
    Map<Slab, Long> syncedBytes = drive.syncedBytesOfSlabsInDoubt();
    if (syncedBytes.isEmpty()) {
      return;
    }
    boolean[] areIntact = {true};
    scan.run(
        drive,
        (slab, frame, tombstones) -> {
          Long synced = syncedBytes.get(slab);
          areIntact[0] &= synced == null || frame.offset() < synced || isIntact(flash, slab, frame);
          return synced != null;
        });
    if (!areIntact[0]) {
      throw JournalTrustRules.lostLastChanges(
          drive.drive(), "its volume was mounted again without them");
    }
  }

  private static boolean isIntact(FlashDrives flash, Slab slab, SummarizedFrame frame) {
    int bytes = frame.header().frameBytes();
    try (Memory memory = Memory.allocate(bytes)) {
      var checksum = new Checksum(memory.buffer());
      boolean intact =
          frame.whole()
              && flash.await(done -> flash.read(slab, frame.offset(), memory, bytes, done));
      for (int record = 0; intact && record < frame.records(); record++) {
        int seed = Checksum.seed(slab.seed(), frame.offsetOf(record));
        intact =
            RecordLayout.isIntact(
                memory.buffer(), checksum, frame.summary().offset(record), bytes, seed);
      }
      return intact;
    }
  }
}
