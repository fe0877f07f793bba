package io.slabwise.experiments.testbed;

import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.ReportRow;

/**
 * The paper's hardware, shrunk. Slabs get smaller and quicker to erase, so their number and the
 * rates of writing and cleaning stay the paper's. Pages shrink only so that padding stays a small
 * part of a slab. Below the smallest slab, the number of slabs falls.
 *
 * @param factor the share of the paper's bytes, keys and requests
 * @param paperBufferBytes the write buffer's size before scaling
 */
public record ExperimentScale(double factor, long paperBufferBytes) {
  public static final long GIB = 1L << 30;

  private static final int PAPER_BUFFER_BYTES = 128 << 20;
  private static final int PAPER_SLAB_BYTES = 8 << 20;
  private static final int PAPER_PAGE_BYTES = 16 << 10;
  private static final int LEAST_SLAB_BYTES = 64 << 10;
  private static final int LEAST_PAGE_BYTES = 4 << 10;
  private static final int WANTED_PAGES_PER_SLAB = 64;
  private static final int FEWEST_SLABS = 120;

  /** A smaller buffer would flush size classes half full and pad them, unlike the paper's. */
  private static final int LEAST_BUFFER_BYTES = 6 << 20;

  private static final int CHANNELS = 12;
  private static final int LUNS_PER_CHANNEL = 16;
  private static final int SLABS_PER_LUN = 20;

  /** The scale asked for, or the least at which the paper's smallest cache can still work. */
  public static ExperimentScale of(double wanted, double smallestPaperBytes) {
    double least = FEWEST_SLABS * LEAST_SLAB_BYTES / smallestPaperBytes;
    return new ExperimentScale(Math.max(wanted, least), PAPER_BUFFER_BYTES);
  }

  public long of(double paperAmount) {
    return Math.round(paperAmount * factor);
  }

  public int slabBytes() {
    return (int)
        Math.max(LEAST_SLAB_BYTES, of(PAPER_SLAB_BYTES) / PAPER_PAGE_BYTES * PAPER_PAGE_BYTES);
  }

  /** The flash that stands for so many bytes of the paper's. A block is a slab. */
  public NandGeometry flash(double paperBytes) {
    double slabsPerChannel = (double) of(paperBytes) / slabBytes() / CHANNELS;
    int luns = (int) Math.max(1, Math.min(LUNS_PER_CHANNEL, slabsPerChannel / SLABS_PER_LUN));
    return new NandGeometry(
        CHANNELS,
        luns,
        (int) Math.round(slabsPerChannel / luns),
        slabBytes() / pageBytes(),
        pageBytes());
  }

  public ReportRow settings() {
    return new ReportRow()
        .number("scale", factor)
        .bytes("slab_bytes", slabBytes())
        .bytes("page_bytes", pageBytes())
        .bytes("buffer_bytes", bufferBytes());
  }

  public String note(double paperBytes) {
    NandGeometry flash = flash(paperBytes);
    return ("Bytes, keys and requests are 1/%s of the paper's. Its %s of flash become %d slabs of %s on %d LUNs. "
            + "Programs and erases take the paper's time for each byte, and a read its 50 us.")
        .formatted(
            DisplayUnit.NUMBER.format(1 / factor),
            DisplayUnit.BYTES.format(paperBytes),
            flash.blocks(),
            DisplayUnit.BYTES.format(slabBytes()),
            flash.luns());
  }

  NandTiming timing() {
    NandTiming paper = NandTiming.PAPER;
    return new NandTiming(
        paper.readNanos(),
        paper.programNanos() * pageBytes() / PAPER_PAGE_BYTES,
        paper.eraseNanos() * slabBytes() / PAPER_SLAB_BYTES,
        paper.channelBytesPerSecond());
  }

  /** Buffers shrink with the slabs, until one of 128 MiB is down to LEAST_BUFFER_BYTES. */
  long bufferBytes() {
    double least = (double) LEAST_BUFFER_BYTES / PAPER_BUFFER_BYTES;
    return Math.round(
        (double) paperBufferBytes * Math.max(least, (double) slabBytes() / PAPER_SLAB_BYTES));
  }

  private int pageBytes() {
    int wanted = Integer.highestOneBit(slabBytes() / WANTED_PAGES_PER_SLAB);
    return Math.max(LEAST_PAGE_BYTES, Math.min(wanted, PAPER_PAGE_BYTES));
  }
}
