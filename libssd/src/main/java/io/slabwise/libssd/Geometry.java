package io.slabwise.libssd;

/**
 * The shape of a device. Slabs are dealt to channels in turn, and within a channel to its LUNs in
 * turn, so any run of slab numbers is spread evenly.
 *
 * @param slabBytes the writable size of a slab, a multiple of the write unit
 * @param pageBytes the smallest read, a power of two
 * @param writeUnitBytes the smallest append, a multiple of the page and of 4096, but not always a
 *     power of two
 * @param channels paths to flash that work in parallel; 1 where the drive hides them
 * @param lunsPerChannel units on one channel that work in parallel; 1 where the drive hides them
 * @param maxOpenSlabs how many slabs may be partly filled at once, as far as the drive tells; see
 *     {@link Device#wasNotOpened}
 * @param hostLevelsWear whether the drive leaves wear levelling to us
 */
public record Geometry(
    int slabCount,
    long slabBytes,
    int pageBytes,
    int writeUnitBytes,
    int channels,
    int lunsPerChannel,
    int maxOpenSlabs,
    boolean hostLevelsWear) {

  public long totalBytes() {
    return slabCount * slabBytes;
  }

  /** The same kind of device at another size. */
  public Geometry withSlabCount(int count) {
    return new Geometry(
        count,
        slabBytes,
        pageBytes,
        writeUnitBytes,
        channels,
        lunsPerChannel,
        Math.min(count, maxOpenSlabs),
        hostLevelsWear);
  }

  public int luns() {
    return channels * lunsPerChannel;
  }

  public int channelOf(int slab) {
    return slab % channels;
  }

  public int lunOf(int slab) {
    return slab % luns();
  }
}
