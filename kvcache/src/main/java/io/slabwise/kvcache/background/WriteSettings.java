package io.slabwise.kvcache.background;

import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.ChainLayout;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.FrameSpares;
import io.slabwise.kvcache.policy.StreamLayout;

/**
 * The sizes of the frames and lanes by which records go to flash.
 *
 * @param lanes how many slabs may be open for records at once
 * @param frameBytes the size of a full frame
 * @param maxFrameBytes the size of a frame that holds the largest record, or of a full one
 * @param maxRecords in one frame
 * @param maxPaddingBytes the most that may be skipped to save the reads of a record one page
 * @param keepsLargeFrames whether the memory budget lets every lane keep room for the largest frame
 * @param hasSpares whether frames hold the copies by which they outlast the loss of a page
 * @param chains that of the drive on which a frame takes the most slabs
 */
public record WriteSettings(
    StreamLayout streams,
    int lanes,
    int frameBytes,
    int maxFrameBytes,
    int maxRecords,
    int granuleBytes,
    int pageBytes,
    int maxPaddingBytes,
    boolean keepsLargeFrames,
    boolean hasSpares,
    ChainLayout chains) {

  /** The room that a record takes in a frame. Its layout's padding never costs it a chain. */
  public int slotBytes(int recordBytes) {
    int paddedBytes = streams.slotBytes(recordBytes);
    return ByteSizes.roundUp(needsChain(paddedBytes) ? recordBytes : paddedBytes, granuleBytes);
  }

  /** The size of a frame of one record, before it is padded to a write unit. */
  int bytesAround(int slotBytes) {
    return hasSpares
        ? FrameSpares.bytesAround(slotBytes, granuleBytes)
        : FrameHeader.bytesAround(slotBytes, granuleBytes);
  }

  boolean needsChain(int slotBytes) {
    return bytesAround(slotBytes) > chains.slabBytes();
  }

  /** The memory that one lane uses in the ordinary course. */
  public static int laneBytes(int frameBytes, int maxRecords) {
    return frameBytes + maxRecords * FrameBuffer.NOTE_BYTES;
  }
}
