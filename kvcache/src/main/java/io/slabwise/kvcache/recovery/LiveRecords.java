package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.FrameReader.SummarizedFrame;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.ChainLayout;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.kvcache.recovery.FrameScan.FrameVisitor;
import java.util.function.IntUnaryOperator;

/** Works out how much flash the live records of a scan would take, were they all moved. */
public final class LiveRecords implements FrameVisitor {
  private final ChainLayout chains;
  private final long slabBytes;
  private final IntUnaryOperator slotBytes;
  private final int frameBytes;
  private long count;
  private double packedBytes;
  private long longestChainBytes;

  /** The sizes are those that records would be written with: {@code slotBytes} pads a record. */
  public LiveRecords(ChainLayout chains, IntUnaryOperator slotBytes, int frameBytes) {
    this.chains = chains;
    slabBytes = chains.slabBytes();
    this.slotBytes = slotBytes;
    this.frameBytes = frameBytes;
  }

  public long count() {
    return count;
  }

  public long packedBytes() {
    return (long) packedBytes;
  }

  /** A chain is moved whole, and so takes this much twice for a moment. 0 if there is none. */
  public long longestChainBytes() {
    return longestChainBytes;
  }

  @Override
  public boolean visit(Slab slab, SummarizedFrame frame, TombstoneBitmap tombstones) {
    FrameSummary summary = frame.summary();
    for (int record = 0; record < frame.records(); record++) {
      if (!tombstones.isDead(frame.offsetOf(record))) {
        int end =
            record + 1 < frame.records()
                ? summary.offset(record + 1)
                : summary.offset(0) + frame.header().recordBytes();
        int classBytes = SizeClass.bytes(summary.sizeClass(record));
        count++;
        double bytes = shareOfSlab(Math.min(classBytes, end - summary.offset(record)));
        packedBytes += bytes;
        longestChainBytes = Math.max(longestChainBytes, bytes > slabBytes ? (long) bytes : 0);
      }
    }
    return true;
  }

  /** A record's share of a slab that is filled with its like, frame by frame. */
  private double shareOfSlab(int recordBytes) {
    int page = DeviceLabel.ALIGNMENT;
    int headerBytes = slotBytes.applyAsInt(FrameHeader.BYTES);
    long bytes = (long) slotBytes.applyAsInt(recordBytes) + FrameSummary.ENTRY_BYTES;
    long perFrame = Math.max(1, (frameBytes - page - headerBytes) / bytes);
    long fullFrameBytes = ByteSizes.roundUp(headerBytes + perFrame * bytes, page) + page;
    long restBytes = Math.max(0, slabBytes % fullFrameBytes - page - headerBytes);
    long perSlab = slabBytes / fullFrameBytes * perFrame + restBytes / bytes;
    if (perSlab == 0) {
      return (double) (chains.slabsFor(fullFrameBytes) * slabBytes);
    }
    // Among records of other sizes, half of one is left unused at a slab's end, on average.
    double mixedBytes =
        (double) fullFrameBytes / perFrame / (1 - 0.5 * (double) bytes / (double) slabBytes);
    return Math.min((double) slabBytes, Math.max((double) slabBytes / perSlab, mixedBytes));
  }
}
