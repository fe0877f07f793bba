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
    int cachePages) {
  public SsdSpec {
    long blocks = geometry.blocks();
    // Cleaning cannot reach the dead pages of open blocks, so the spare space must outsize them.
    long mostUserPages =
        (blocks - reserveBlocks(geometry) - geometry.luns() - 1) * geometry.pagesPerBlock();
    if (blocks * geometry.pagesPerBlock() > 1 << 28) {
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
    double blocks = userPages / (1 - spare) / like.pagesPerBlock() + reserveBlocks(like);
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
    return new SsdSpec(geometry, timing, userPages, policy, cachePages);
  }

  /** This drive with the capacity that leaves just the given spare share. */
  public SsdSpec withSpare(double spare) {
    return new SsdSpec(
        geometry, timing, (int) Math.round(writtenPages() * (1 - spare)), policy, cachePages);
  }

  /** The pages that hold data, valid or not, once cleaning has begun. */
  int writtenPages() {
    return (geometry.blocks() - reserveBlocks(geometry)) * geometry.pagesPerBlock();
  }

  /** In each LUN, open blocks for the host and for cleaning, and on average three to follow. */
  private static int reserveBlocks(NandGeometry geometry) {
    return 5 * geometry.luns();
  }
}
