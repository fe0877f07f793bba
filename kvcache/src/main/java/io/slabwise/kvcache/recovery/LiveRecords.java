package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.FrameReader.SummarizedFrame;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.recovery.FrameScan.FrameVisitor;

/** Sums the records that no tombstone names, over all the frames that a scan shows it. */
public final class LiveRecords implements FrameVisitor {
  private long count;
  private long classBytes;

  public long count() {
    return count;
  }

  /** The sum of their size classes. */
  public long classBytes() {
    return classBytes;
  }

  @Override
  public boolean visit(Slab slab, SummarizedFrame frame, TombstoneBitmap tombstones) {
    for (int record = 0; record < frame.records(); record++) {
      if (!tombstones.isDead(frame.offsetOf(record))) {
        count++;
        classBytes += SizeClass.bytes(frame.summary().sizeClass(record));
      }
    }
    return true;
  }
}
