package io.slabwise.emulator;

import static io.slabwise.emulator.InFlightIoTracker.NO_TRACE;

import io.slabwise.emulator.nand.Faults;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.BitSet;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;

/**
 * A small plain file, the harshest device for recovery: it has no write pointers, an erase destroys
 * nothing unless it is told to discard, and a power cut keeps any subset of the unsynced sectors.
 * An operation that failed may work the next time, and it has neither bad blocks nor wear. It lives
 * on the Java heap.
 */
public final class SimulatedFile implements SimulatedDrive {
  private static final int WRITE_UNIT_BYTES = 4096;

  /** What an erased slab reads as. */
  public enum AfterErase {
    OLD_DATA,
    ZEROS,
    ONES,
    NOISE,
    /** Each read of each page gives the old data or new noise. */
    CHANGING
  }

  private final Geometry geometry;
  private final Faults faults;
  private final SplittableRandom random;
  private final WriteCachedDisk disk;
  private final InFlightIoTracker tracker;
  private final BitSet changingPages = new BitSet();
  private AfterErase afterErase = AfterErase.OLD_DATA;

  /** A file of zeros with pages of 512 bytes, and no limit on open slabs. */
  public SimulatedFile(int slabs, int slabBytes, Faults faults) {
    this(new Geometry(slabs, slabBytes, 512, WRITE_UNIT_BYTES, 1, 1, slabs, false), faults);
  }

  public SimulatedFile(Geometry geometry, Faults faults) {
    this.geometry = geometry;
    this.faults = faults;
    random = new SplittableRandom(faults.seed());
    disk = new WriteCachedDisk(Math.toIntExact(geometry.totalBytes()), random);
    tracker = new InFlightIoTracker(disk, random, faults.jitterNanos());
  }

  /** Makes it a drive that discards. A power cut may undo any part of an unsynced discard. */
  public SimulatedFile erasingTo(AfterErase bytes) {
    afterErase = bytes;
    return this;
  }

  @Override
  public Device open() {
    return new SimulatedFileDevice();
  }

  @Override
  public void killProcess() {
    tracker.killProcess();
  }

  @Override
  public void cutPower() {
    synchronized (disk) {
      killProcess();
      disk.cutPower();
    }
  }

  @Override
  public void setLost(boolean lost) {
    tracker.setLost(lost);
  }

  @Override
  public void flipBit(int slab, long offset) {
    synchronized (disk) {
      disk.flipBit(diskPosition(slab, offset));
    }
  }

  @Override
  public void destroy(int slab, long offset, int bytes) {
    synchronized (disk) {
      disk.destroy(diskPosition(slab, offset), bytes);
    }
  }

  @Override
  public void close() {}

  private int diskPosition(int slab, long offset) {
    return (int) (slab * geometry.slabBytes() + offset);
  }

  private void discard(int slab) {
    int position = diskPosition(slab, 0);
    int slabBytes = (int) geometry.slabBytes();
    if (afterErase == AfterErase.CHANGING) {
      setChanging(position, slabBytes, true);
    } else if (afterErase != AfterErase.OLD_DATA) {
      byte[] left = new byte[slabBytes];
      Arrays.fill(left, (byte) (afterErase == AfterErase.ONES ? -1 : 0));
      if (afterErase == AfterErase.NOISE) {
        random.nextBytes(left);
      }
      disk.write(position, ByteBuffer.wrap(left), 0, slabBytes);
    }
  }

  private void setChanging(int position, int bytes, boolean changes) {
    changingPages.set(position / WRITE_UNIT_BYTES, (position + bytes) / WRITE_UNIT_BYTES, changes);
  }

  private void addNoise(int position, ByteBuffer to, int start, int bytes) {
    for (int done = 0; done < bytes; ) {
      int page = (position + done) / WRITE_UNIT_BYTES;
      int end = Math.min(bytes, (page + 1) * WRITE_UNIT_BYTES - position);
      if (changingPages.get(page) && random.nextBoolean()) {
        byte[] noise = new byte[end - done];
        random.nextBytes(noise);
        to.put(start + done, noise);
      }
      done = end;
    }
  }

  /** The file as one process has it open. It throws when a rule of {@link Device} is broken. */
  private final class SimulatedFileDevice extends FileLikeDevice {
    private static final NandTiming TIMING = NandTiming.FAST;
    private static final long NO_APPEND = -2;

    private final int process = tracker.open();
    private final long[] nextOffsets = new long[geometry().slabCount()];
    private final BitSet changingSlabs = new BitSet();
    private final BitSet openSlabs = new BitSet();

    SimulatedFileDevice() {
      super("simulated file", "file, simulated", geometry);

      Arrays.fill(nextOffsets, SlabReport.UNKNOWN);
    }

    @Override
    public void read(
        IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
      int position = (int) positionOf(slab, offset, bytes, geometry().pageBytes());
      BooleanSupplier read =
          () -> {
            boolean works = escapes(faults.readFailureRate());
            if (works) {
              disk.read(position, to.buffer(), start, bytes);
              addNoise(position, to.buffer(), start, bytes);
            }
            return works;
          };
      start(loop, TIMING.readNanos(), read, NO_TRACE, done);
    }

    @Override
    public void append(
        IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
      int position = (int) positionOf(slab, offset, bytes, geometry().writeUnitBytes());
      claimEnd(slab, offset);
      Runnable part =
          () -> {
            setChanging(position, bytes, false);
            disk.writePartly(position, from.buffer(), start, bytes);
          };
      BooleanSupplier write =
          () -> {
            boolean works = escapes(faults.programFailureRate());
            if (works) {
              setChanging(position, bytes, false);
              disk.write(position, from.buffer(), start, bytes);
            } else {
              part.run();
            }
            endChange(slab, works ? offset + bytes : NO_APPEND);
            return works;
          };
      change(loop, slab, TIMING.programNanos(), write, part, done);
    }

    @Override
    public void finish(IoLoop loop, int slab, Completion done) {
      BooleanSupplier finish =
          () -> {
            endChange(slab, openSlabs.get(slab) ? NO_APPEND : nextOffsets[slab]);
            return true;
          };
      change(loop, slab, 0, finish, NO_TRACE, done);
    }

    @Override
    public void erase(IoLoop loop, int slab, Completion done) {
      BooleanSupplier erase =
          () -> {
            boolean works = escapes(faults.eraseFailureRate());
            discard(slab);
            endChange(slab, works ? 0 : NO_APPEND);
            return works;
          };
      change(loop, slab, 0, erase, NO_TRACE, done);
    }

    @Override
    public void sync(IoLoop loop, Completion done) {
      synchronized (disk) {
        long coveredWrites = disk.writes();
        BooleanSupplier flush =
            () -> {
              disk.flush(coveredWrites);
              return true;
            };
        start(loop, TIMING.programNanos(), flush, NO_TRACE, done);
      }
    }

    @Override
    public void close() {
      tracker.close(process);
    }

    private void claimEnd(int slab, long offset) {
      synchronized (disk) {
        if (tracker.isLost()) {
          return;
        }
        if (offset != nextOffsets[slab] && nextOffsets[slab] != SlabReport.UNKNOWN) {
          throw new IllegalStateException(
              "append at %d is not at the end of slab %d, or that slab has finished or failed"
                  .formatted(offset, slab));
        }
        openSlabs.set(slab);
        if (openSlabs.cardinality() > geometry().maxOpenSlabs()) {
          throw new IllegalStateException("more than " + geometry().maxOpenSlabs() + " open slabs");
        }
      }
    }

    private void change(
        IoLoop loop, int slab, long nanos, BooleanSupplier effect, Runnable part, Completion done) {
      synchronized (disk) {
        if (changingSlabs.get(slab) && !tracker.isLost()) {
          throw new IllegalStateException("slab " + slab + " has two changes in flight");
        }
        changingSlabs.set(slab);
        start(loop, nanos, effect, part, done);
      }
    }

    private void endChange(int slab, long nextOffset) {
      changingSlabs.clear(slab);
      nextOffsets[slab] = nextOffset;
      openSlabs.set(slab, nextOffset > 0 && nextOffset < geometry().slabBytes());
    }

    private void start(
        IoLoop loop, long nanos, BooleanSupplier effect, Runnable part, Completion done) {
      loop.schedule(loop.nanoTime() + nanos, tracker.start(process, loop, effect, part, done));
    }

    private boolean escapes(double failureRate) {
      return random.nextDouble() >= failureRate;
    }
  }
}
