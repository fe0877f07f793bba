package io.slabwise.kvcache.format;

/**
 * How a frame that is longer than a slab runs through a chain of slabs of one drive. The first
 * slab, the head, stands for the chain: an offset in it is an offset in the frame. The others are
 * its parts.
 *
 * <pre>
 * head  | frame ...                  |
 * part  | label | zeros | ... frame ... |
 * part  | label | zeros | ... frame | unused |
 * </pre>
 *
 * @param labelBytes what a part's label and zeros take
 */
public record ChainLayout(long slabBytes, int labelBytes) {
  /**
   * A start looks for labels in a slab's first two pages, so a part has no client's bytes there.
   */
  public static ChainLayout of(long slabBytes, int writeUnitBytes) {
    return new ChainLayout(slabBytes, ByteSizes.roundUp(JournalBlock.BYTES, writeUnitBytes));
  }

  /** How much of the frame one part holds. */
  public long partBytes() {
    return slabBytes - labelBytes;
  }

  /** How many slabs a frame takes; 1 if it needs no chain. */
  public long slabsFor(long frameBytes) {
    return frameBytes <= slabBytes
        ? 1
        : 2 + (frameBytes - slabBytes - 1) / Math.max(1, partBytes());
  }

  /** Where the slab at a position of the chain goes on with the frame. The head's position is 0. */
  public long frameOffset(int position) {
    return position == 0 ? 0 : slabBytes + (position - 1) * partBytes();
  }

  /** Where in that slab it does. */
  public int slabOffset(int position) {
    return position == 0 ? 0 : labelBytes;
  }

  /** How much of a frame that slab holds. */
  public int bytesAt(int position, long frameBytes) {
    return (int)
        Math.max(0, Math.min(frameBytes, frameOffset(position + 1)) - frameOffset(position));
  }
}
