package io.slabwise.emulator.ftl;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.emulator.ftl.PageMappedFtl.FtlCleaningListener;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.NandScheduler;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.WriteStreams;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.stream.LongStream;

/**
 * The times and counts of a conventional SSD; {@link ConventionalSsdDevice} adds the bytes.
 *
 * <p>A write ends once the write-back cache has room for it. Half of the cache holds pages back, so
 * that small and repeated writes merge; the other half is on its way to flash. A page that was only
 * partly written is completed from flash first. Any thread may call, with its own loop.
 */
public final class ConventionalSsd {
  /** PCIe 3.0 with four lanes. */
  private static final double HOST_BYTES_PER_NANO = 3.2;

  private static final int SECTORS_PER_PAGE = Integer.SIZE;
  private static final int ALL_SECTORS = -1;

  private record StalledHostWrite(long programsNeeded, Runnable done) {}

  /** {@code sectors} has a bit for each that was written. */
  private record HeldPage(int sectors, int stream) {
    HeldPage then(HeldPage later) {
      return new HeldPage(sectors | later.sectors, later.stream);
    }
  }

  private final SsdSpec spec;
  private final int pageBytes;
  private final Nand nand;

  @GuardedBy("this")
  private final PageMappedFtl map;

  private final NandScheduler scheduler;
  private final NandWorkQueue background;

  /** The pages held back in the cache, oldest first. */
  @GuardedBy("this")
  private final Map<Integer, HeldPage> held = new LinkedHashMap<>();

  @GuardedBy("this")
  private final int[] programsUnderWay;

  @GuardedBy("this")
  private final Deque<StalledHostWrite> waiters = new ArrayDeque<>();

  @GuardedBy("this")
  private long programsStarted;

  @GuardedBy("this")
  private long programsDone;

  /** Makes an empty drive, whose background work runs on the given loop. */
  public ConventionalSsd(SsdSpec spec, IoLoop firmwareLoop) {
    this.spec = spec;
    pageBytes = spec.geometry().pageBytes();
    nand = new Nand(spec.geometry(), Backing.none());
    map = new PageMappedFtl(spec, nand);
    scheduler = new NandScheduler(spec.geometry(), spec.timing());
    background = new NandWorkQueue(firmwareLoop, scheduler, spec.geometry());
    programsUnderWay = new int[spec.userPages()];
  }

  public SsdSpec spec() {
    return spec;
  }

  /** The flash, for its counts. Look while no other thread drives it. */
  public Nand nand() {
    return nand;
  }

  /** Pages that cleaning has moved. */
  public synchronized long copiedPages() {
    return map.copiedPages();
  }

  /** Writes pages past the cache and in no time, to bring the drive to a used state. */
  public synchronized void age(LongStream pages) {
    var timeless = new FtlCleaningListener() {};
    for (var each = pages.iterator(); each.hasNext(); ) {
      map.write((int) each.nextLong(), WriteStreams.NO_HINT, timeless);
    }
  }

  public synchronized void read(IoLoop loop, long position, int bytes, Runnable done) {
    int[] partsLeft = {1};
    Runnable partDone =
        () -> {
          if (--partsLeft[0] == 0) {
            done.run();
          }
        };
    for (int page = pageAt(position); page <= pageAt(position + bytes - 1); page++) {
      int sectors = sectorsOf(page, position, bytes);
      HeldPage inCache = held.get(page);
      boolean cached =
          programsUnderWay[page] > 0 || (inCache != null && (sectors & ~inCache.sectors) == 0);
      int block = cached ? PageMappedFtl.UNMAPPED : map.read(page);
      if (block != PageMappedFtl.UNMAPPED) {
        partsLeft[0]++;
        scheduler.read(
            loop, block, 1, Integer.bitCount(sectors) * (pageBytes / SECTORS_PER_PAGE), partDone);
      }
    }
    afterTransfer(loop, bytes, partDone);
  }

  public void write(IoLoop loop, long position, int bytes, Runnable done) {
    write(loop, position, bytes, WriteStreams.NO_HINT, done);
  }

  public synchronized void write(IoLoop loop, long position, int bytes, int stream, Runnable done) {
    Objects.checkIndex(stream, spec.units().handles() + 1);
    for (int page = pageAt(position); page <= pageAt(position + bytes - 1); page++) {
      held.merge(page, new HeldPage(sectorsOf(page, position, bytes), stream), HeldPage::then);
    }
    programDownTo(spec.cachePages() / 2);
    long programsNeeded = programsStarted - (spec.cachePages() - held.size());
    if (programsNeeded <= programsDone) {
      afterTransfer(loop, bytes, done);
    } else {
      waiters.add(
          new StalledHostWrite(
              programsNeeded, () -> loop.execute(() -> afterTransfer(loop, bytes, done))));
    }
  }

  /** Forgets the pages that lie wholly in a range. */
  public synchronized void trim(long position, long bytes) {
    for (int page = pageAt(position + pageBytes - 1); page < pageAt(position + bytes); page++) {
      held.remove(page);
      map.trim(page);
    }
  }

  /** Sends what the cache holds back to flash, so that the counts include it. */
  public synchronized void drain() {
    programDownTo(0);
  }

  @GuardedBy("this")
  private void programDownTo(int heldPages) {
    while (held.size() > heldPages) {
      int page = held.keySet().iterator().next();
      HeldPage written = requireNonNull(held.remove(page));
      int oldBlock = written.sectors == ALL_SECTORS ? PageMappedFtl.UNMAPPED : map.read(page);
      programsUnderWay[page]++;
      programsStarted++;
      background.program(
          oldBlock, map.write(page, written.stream, background), () -> programmed(page));
    }
  }

  private synchronized void programmed(int page) {
    programsUnderWay[page]--;
    programsDone++;
    while (!waiters.isEmpty() && waiters.element().programsNeeded <= programsDone) {
      waiters.remove().done.run();
    }
  }

  private static void afterTransfer(IoLoop loop, int bytes, Runnable done) {
    loop.schedule(loop.nanoTime() + (long) (bytes / HOST_BYTES_PER_NANO), done);
  }

  private int pageAt(long position) {
    return (int) (position / pageBytes);
  }

  /** One bit for each sector of the page that the range touches. */
  private int sectorsOf(int page, long position, int bytes) {
    int sectorBytes = pageBytes / SECTORS_PER_PAGE;
    long start = position - (long) page * pageBytes;
    long first = Math.max(start, 0) / sectorBytes;
    long last = (Math.min(start + bytes, pageBytes) - 1) / sectorBytes;
    return (int) ((2L << last) - (1L << first));
  }
}
