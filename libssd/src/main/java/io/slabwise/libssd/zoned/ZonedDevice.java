package io.slabwise.libssd.zoned;

import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;
import io.slabwise.libssd.linux.BlockDevice;
import io.slabwise.libssd.zoned.Zone.ZoneState;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.LongAdder;

/**
 * A zoned drive, a zone to a slab.
 *
 * <p>A zone takes writes only at its pointer, and before Linux 6.10 most schedulers may reorder
 * writes, even the pieces of one. So a zone has one write in flight, short enough not to be split,
 * and a long append goes as a chain of those. No scheduler needs to be set.
 */
public final class ZonedDevice implements Device {
  private static final long BLKGETZONESZ = 0x80041284L;

  /** In place of a pointer: an append, finish or erase is under way. */
  private static final long BUSY = -2;

  /** In place of a pointer: an append failed, so only the drive knows where the zone ends. */
  private static final long BROKEN = -3;

  private final BlockDevice drive;
  private ZoneLayout layout;
  private final long slabBytes;
  private AtomicLongArray pointers;
  private final LongAdder paddedBytes = new LongAdder();
  private final Set<Integer> notOpened = ConcurrentHashMap.newKeySet();

  private ZonedDevice(BlockDevice drive, ZoneLayout layout) {
    this.drive = drive;
    this.layout = layout;
    this.slabBytes = layout.geometry().slabBytes();
    this.pointers = pointersOf(layout.zones());
  }

  public static boolean isZoned(BlockDevice drive) {
    try (Memory sectors = Memory.allocate(Integer.BYTES)) {
      return drive.ioctl(BLKGETZONESZ, sectors) == 0 && sectors.buffer().getInt(0) != 0;
    }
  }

  /** What the drive can hold, which is less than its size where zones have a lower capacity. */
  public static long capacityBytes(BlockDevice drive) {
    return ZoneLayout.of(drive, 0).geometry().totalBytes();
  }

  public static Device open(BlockDevice drive, DeviceOptions options) {
    ZoneLayout layout = ZoneLayout.of(drive, options.sizeBytes());
    if (!options.readOnly()) {
      layout.zones().forEach(zone -> letGo(drive, zone));
    }
    return new ZonedDevice(drive, layout);
  }

  @Override
  public String name() {
    return drive.name();
  }

  @Override
  public String description() {
    return "zoned drive, direct I/O";
  }

  @Override
  public Geometry geometry() {
    return layout.geometry();
  }

  @Override
  public SlabReport report(int slab) {
    return zone(slab).asSlab(slabBytes);
  }

  @Override
  public void read(
      IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
    Objects.checkFromIndexSize(offset, bytes, slabBytes);
    drive.read(loop, zone(slab).position() + offset, to, start, bytes, done);
  }

  @Override
  public void append(
      IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
    Objects.checkFromIndexSize(offset, bytes, slabBytes);
    Objects.checkFromIndexSize(start, bytes, from.buffer().limit());
    long pointer = claim(slab);
    if (pointer != offset && pointer != SlabReport.UNKNOWN) {
      pointers.set(slab, pointer);
      throw new IllegalStateException(
          pointer == BROKEN
              ? "slab %d failed and must be erased".formatted(slab)
              : "slab %d ends at %d, not at %d".formatted(slab, pointer, offset));
    }
    notOpened.remove(slab);
    writeInPieces(loop, slab, offset, from, start, bytes, 0, done);
  }

  @Override
  public void finish(IoLoop loop, int slab, Completion done) {
    Zone zone = zone(slab);
    long pointer = claim(slab);
    // A slab that was found filled to its end may still be short of its zone's capacity.
    boolean active = pointer > 0 && pointer < zone.capacityBytes() && !zone.isBad();
    if (active && isSequential(zone)) {
      drive.control(loop, () -> pad(zone, pointer), release(slab, zone.capacityBytes(), done));
    } else {
      drive.skip(loop, release(slab, pointer, done));
    }
  }

  @Override
  public void erase(IoLoop loop, int slab, Completion done) {
    Zone zone = zone(slab);
    claim(slab);
    if (isSequential(zone)) {
      drive.control(loop, () -> zone.reset(drive), release(slab, 0, done));
    } else {
      drive.skip(loop, release(slab, 0, done));
    }
  }

  @Override
  public void sync(IoLoop loop, Completion done) {
    drive.sync(loop, done);
  }

  @Override
  public boolean wasNotOpened(int slab) {
    return notOpened.contains(slab);
  }

  @Override
  public long paddedBytes() {
    return paddedBytes.sum();
  }

  /** Active zones beyond the new size count against the drive's limit on open ones. */
  @Override
  public void resize(long sizeBytes) {
    layout = ZoneLayout.of(drive, sizeBytes);
    pointers = pointersOf(layout.zones());
  }

  @Override
  public void close() {
    drive.close();
  }

  /**
   * A zone that an earlier program holds open, or left active with nothing in it, counts against
   * the drive's limits. Neither closing the one nor resetting the other changes any data.
   */
  private static void letGo(BlockDevice drive, Zone zone) {
    if (zone.isActive() && zone.pointer() == 0) {
      zone.reset(drive);
    } else if (zone.state() == ZoneState.HELD_OPEN) {
      zone.close(drive);
    }
  }

  private static AtomicLongArray pointersOf(List<Zone> zones) {
    return new AtomicLongArray(zones.stream().mapToLong(Zone::pointer).toArray());
  }

  private Zone zone(int slab) {
    return layout.zones().get(slab);
  }

  private static boolean isSequential(Zone zone) {
    return zone.state() != ZoneState.CONVENTIONAL;
  }

  /** Marks a slab busy, and returns its pointer. */
  private long claim(int slab) {
    long pointer = pointers.getAndSet(slab, BUSY);
    if (pointer == BUSY) {
      throw new IllegalStateException("slab " + slab + " is being appended to, finished or erased");
    }
    return pointer;
  }

  private Completion release(int slab, long pointerIfOk, Completion done) {
    return status -> {
      pointers.set(slab, status == IoStatus.OK ? pointerIfOk : BROKEN);
      done.complete(status);
    };
  }

  /** {@code written} is how much of the append the zone has taken so far. */
  private void writeInPieces(
      IoLoop loop,
      int slab,
      long offset,
      Memory from,
      int start,
      int bytes,
      int written,
      Completion done) {
    int piece = Math.min(bytes - written, layout.maxWriteBytes());
    Completion next =
        status -> {
          if (status != IoStatus.OK) {
            endFailedAppend(loop, slab, offset, status, done);
          } else if (written + piece < bytes) {
            writeInPieces(loop, slab, offset, from, start, bytes, written + piece, done);
            // The caller does not know of the next piece, so may see no reason to submit.
            loop.submit();
          } else {
            endAppend(loop, slab, offset + bytes, done);
          }
        };
    drive.write(loop, zone(slab).position() + offset + written, from, start + written, piece, next);
  }

  private void endAppend(IoLoop loop, int slab, long end, Completion done) {
    Zone zone = zone(slab);
    // At a slab's end that is short of its zone's, the caller counts the slab as closed. Finish the
    // zone, or it would go on using up one of the drive's active zones.
    if (end == slabBytes && end < zone.capacityBytes() && isSequential(zone)) {
      Completion release = release(slab, zone.capacityBytes(), done);
      drive.control(loop, () -> pad(zone, end), finished -> release.complete(IoStatus.OK));
    } else {
      release(slab, end, done).complete(IoStatus.OK);
    }
  }

  /**
   * A drive at its limit fails a write with EOVERFLOW, ETOOMANYREFS or, on Linux 5.9, plain EIO. So
   * it is the zone's state that tells this from a fault, after which the zone is finished.
   */
  private void endFailedAppend(
      IoLoop loop, int slab, long offset, IoStatus status, Completion done) {
    Zone zone = zone(slab);
    if (!isSequential(zone)) {
      release(slab, offset, done).complete(status);
      return;
    }
    var isUnopened = new AtomicBoolean();
    drive.control(
        loop,
        () -> {
          isUnopened.set(status == IoStatus.FAILED && zone.isUnopenedAt(drive, offset));
          return isUnopened.get() ? 0 : pad(zone, offset);
        },
        ended -> {
          pointers.set(slab, isUnopened.get() ? offset : BROKEN);
          if (isUnopened.get()) {
            notOpened.add(slab);
          }
          done.complete(status);
        });
  }

  /** Finishes a zone, for which the drive fills the rest of it. It blocks. */
  private int pad(Zone zone, long pointer) {
    int result = zone.finish(drive);
    paddedBytes.add(result < 0 ? 0 : zone.capacityBytes() - pointer);
    return result;
  }
}
