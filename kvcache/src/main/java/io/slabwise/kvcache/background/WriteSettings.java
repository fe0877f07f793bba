package io.slabwise.kvcache.background;

import io.slabwise.kvcache.format.ByteSizes;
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
    boolean hasSpares) {

  /** The room that a record takes in a frame. */
  public int slotBytes(int recordBytes) {
    return ByteSizes.roundUp(streams.slotBytes(recordBytes), granuleBytes);
  }

  /** The memory that one lane uses in the ordinary course. */
  public static int laneBytes(int frameBytes, int maxRecords) {
    return frameBytes + maxRecords * FrameBuffer.NOTE_BYTES;
  }
}
