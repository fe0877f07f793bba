package io.slabwise.emulator.ftl;

import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.DeviceException;

/**
 * A model of conventional SSD.
 *
 * <p>The drive always keeps {@link #reserveBlocks} of pages unwritten, in open blocks and free
 * ones. As in the analytic models, these do not count as spare: spare = 1 - user / (all - reserve).
 *
 * @param userPages the capacity that the host sees
 * @param cachePages the write-back cache, which survives a power cut; 0 for none
 */
public record SsdSpec(
    NandGeometry geometry,
    NandTiming timing,
    int userPages,
    FtlVictimPolicy policy,
    int cachePages,
    ReclaimUnits units) {
  public SsdSpec {
    long blocks = geometry.blocks();
    // Cleaning cannot reach the dead pages of open units, so the spare space must outsize them.
    long leastSpareBlocks = (long) units.hostStreams() * geometry.luns() + units.blocks();
    long mostUserPages =
        (blocks - reserveBlocks(geometry, units) - leastSpareBlocks) * geometry.pagesPerBlock();
    if (geometry.luns() % units.blocks() != 0) {
      throw new IllegalArgumentException(units + " do not divide the LUNs of " + geometry);
    } else if (blocks * geometry.pagesPerBlock() > 1 << 28) {
      throw new DeviceException(
          "the SSD would have over 2^28 pages; make it smaller or lower its spare space");
    } else if (userPages < 1 || userPages > mostUserPages) {
      throw new DeviceException(
          "the SSD needs more spare blocks than its %d LUNs; raise its size or spare space"
              .formatted(geometry.luns()));
    }
  }

  /** A drive of NAND like this, with the blocks it takes to have at least the given spare share. */
  public static SsdSpec of(
      NandGeometry like,
      NandTiming timing,
      int userPages,
      double spare,
      FtlVictimPolicy policy,
      int cachePages) {
    return of(like, timing, userPages, spare, policy, cachePages, ReclaimUnits.SINGLE_BLOCKS);
  }

  public static SsdSpec of(
      NandGeometry like,
      NandTiming timing,
      int userPages,
      double spare,
      FtlVictimPolicy policy,
      int cachePages,
      ReclaimUnits units) {
    double blocks = userPages / (1 - spare) / like.pagesPerBlock() + reserveBlocks(like, units);
    if (blocks > 1 << 23) {
      throw new DeviceException(
          "the SSD would have over 2^23 blocks; make it smaller or its blocks larger");
    }
    var geometry =
        new NandGeometry(
            like.channels(),
            like.lunsPerChannel(),
            (int) Math.ceil(blocks / like.luns()),
            like.pagesPerBlock(),
            like.pageBytes());
    return new SsdSpec(geometry, timing, userPages, policy, cachePages, units);
  }

  /** This drive with the capacity that leaves just the given spare share. */
  public SsdSpec withSpare(double spare) {
    return new SsdSpec(
        geometry,
        timing,
        (int) Math.round(writtenPages() * (1 - spare)),
        policy,
        cachePages,
        units);
  }

  /** The pages that hold data, valid or not, once cleaning has begun. */
  int writtenPages() {
    return (geometry.blocks() - reserveBlocks(geometry, units)) * geometry.pagesPerBlock();
  }

  /** In each LUN, open blocks for each stream and for cleaning, and on average three to follow. */
  private static int reserveBlocks(NandGeometry geometry, ReclaimUnits units) {
    return (units.hostStreams() + 4) * geometry.luns();
  }
}
