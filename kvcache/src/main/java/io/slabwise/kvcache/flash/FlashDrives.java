package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The drives of a cache, and all I/O of the background thread: counted, charged to its channel, and
 * watched for the loss of a drive.
 */
public final class FlashDrives implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(FlashDrives.class);
  private static final int READ_TRIES = 3;
  private static final String TOO_FEW_OPEN =
      "it will not open the two slabs that are needed; finish any zones that are active beyond --size ('blkzone finish'), or use another drive";

  /** Hears whether an operation worked. */
  @FunctionalInterface
  public interface IoCallback {
    void with(boolean ok);
  }

  private final List<Drive> drives = new ArrayList<>();
  private final SlabTable table;
  private final List<Slab> slabs;
  private final IoLoop loop;
  private final IoProgress progress;
  private final FullDiskRetries fullDisk;
  private final EngineStats stats = new EngineStats();
  private Runnable afterCompletion = () -> {};
  private Consumer<Drive> onLoss = drive -> {};

  public FlashDrives(List<Device> devices, List<DeviceIdentity> identities, IoLoop loop) {
    this.loop = loop;
    progress = new IoProgress(devices.size());
    fullDisk = new FullDiskRetries(loop, progress);
    int slabCount = identities.stream().mapToInt(DeviceIdentity::slabCount).sum();
    table = new SlabTable(slabCount, devices.get(0).geometry().slabBytes());
    slabs = table.slabs(0, slabCount);
    int firstSlabId = 0;
    for (Device device : devices) {
      DeviceIdentity identity = identities.get(drives.size());
      var drive =
          new Drive(
              drives.size(),
              device,
              device.writeStreams(loop),
              identity,
              table,
              firstSlabId,
              devices.size() == 1);
      drives.add(drive);
      table.add(drive);
      firstSlabId += identity.slabCount();
    }
  }

  /** Names what runs after each operation has ended, and what runs when a drive is lost. */
  public void listen(Runnable afterCompletion, Consumer<Drive> onLoss) {
    requireAllDrives();
    fullDisk.beginWaitingForRoom();
    this.afterCompletion = afterCompletion;
    this.onLoss = onLoss;
  }

  public List<Drive> drives() {
    return drives;
  }

  public List<Slab> slabs() {
    return slabs;
  }

  public SlabTable table() {
    return table;
  }

  /** The same on every drive. */
  public long slabBytes() {
    return drives.get(0).geometry().slabBytes();
  }

  public IoProgress progress() {
    return progress;
  }

  public FullDiskRetries fullDisk() {
    return fullDisk;
  }

  /** Whether operations wait for room on a full disk, and no other is under way. */
  public boolean isHeldUpByFullDisk() {
    return !isIdle() && stats.get(Stat.FLASH_QUEUE_DEPTH) == fullDisk.resting();
  }

  public IoLoop loop() {
    return loop;
  }

  /** The stats that the background thread counts. */
  public EngineStats stats() {
    return stats;
  }

  public boolean isIdle() {
    return stats.get(Stat.FLASH_QUEUE_DEPTH) == 0;
  }

  /** Reads whole pages, and retries: a lost summary or journal block costs many items. */
  public void read(Slab slab, long offset, Memory to, int bytes, IoCallback done) {
    read(slab, offset, to, 0, bytes, READ_TRIES, done);
  }

  /** As {@link #read}, but a page that cannot be read is left as zeros. Only a lost drive fails. */
  public void readAroundBadPages(Slab slab, long offset, Memory to, int bytes, IoCallback done) {
    read(slab, offset, to, bytes, ok -> readPages(slab, offset, to, ok ? bytes : 0, bytes, done));
  }

  /** Appends, first erasing a slab that was found at start-up in an unknown state. */
  public void append(Slab slab, long offset, Memory from, int bytes, IoCallback done) {
    append(slab, offset, from, 0, bytes, done);
  }

  /** The same, for bytes from {@code start} of the memory on. */
  public void append(Slab slab, long offset, Memory from, int start, int bytes, IoCallback done) {
    if (slab.needsErase()) {
      erase(
          slab,
          erased -> {
            if (erased) {
              append(slab, offset, from, start, bytes, done);
            } else {
              done.with(false);
            }
          });
      return;
    }
    stats.increment(Stat.FLASH_WRITES);
    slab.channel().addLoad((long) bytes * Channel.WRITE_COST);
    Drive drive = slab.drive();
    boolean fills = offset + bytes == slabBytes();
    Consumer<Completion> write =
        completion ->
            drive
                .device()
                .append(
                    loop,
                    slab.number(),
                    offset,
                    from,
                    start,
                    bytes,
                    slab.writeStream(),
                    completion);
    start(
        drive,
        false,
        () -> drive.openLimit().hasRefused(slab),
        ok -> {
          noteAppend(slab, bytes, ok);
          done.with(ok);
        },
        completion -> drive.openLimit().append(loop, slab, fills, write, completion));
  }

  /** Erases a slab, and marks it bad if that fails. */
  public void erase(Slab slab, IoCallback done) {
    // A file cannot say which slabs were written, so erasing one at its first use counts as no
    // wear.
    boolean wears = !slab.needsErase() || device(slab).report(slab.number()).writtenBytes() > 0;
    slab.setNeedsErase(false);
    slab.channel().addLoad(Channel.ERASE_COST);
    IoCallback noted =
        ok -> {
          if (ok && wears) {
            slab.countErase();
            stats.increment(Stat.FLASH_ERASES);
          }
          if (!ok && !slab.drive().isLost()) {
            slab.markBad();
          }
          done.with(ok);
        };
    start(slab.drive(), noted, completion -> device(slab).erase(loop, slab.number(), completion));
  }

  public void finish(Slab slab, IoCallback done) {
    start(
        slab.drive(), done, completion -> slab.drive().openLimit().finish(loop, slab, completion));
  }

  /** A drive that fails to sync is given up: there is no telling which writes it kept. */
  public void sync(Drive drive, IoCallback done) {
    drive.beginSync();
    IoCallback checked =
        ok -> {
          drive.endSync();
          if (!ok) {
            lose(drive, "it failed to flush its writes");
          }
          done.with(ok);
        };
    start(drive, checked, completion -> drive.device().sync(loop, completion));
  }

  /**
   * An operation that does nothing. Long work lets other tasks run by it, yet counts as under way.
   */
  public void pause(Drive drive, IoCallback done) {
    start(drive, true, done, completion -> loop.execute(() -> completion.complete(IoStatus.OK)));
  }

  /** Runs one operation to its end, driving the loop meanwhile. For start-up only. */
  public boolean await(Consumer<IoCallback> operation) {
    int[] result = {0};
    operation.accept(ok -> result[0] = ok ? 1 : -1);
    loop.runUntil(() -> result[0] != 0);
    return result[0] > 0;
  }

  /** Ends a start during which a drive was lost. */
  public void requireAllDrives() {
    if (!fullDisk.waitsForRoom() && drives.stream().anyMatch(Drive::isLost)) {
      // The other drives may still be using memory that the failed start is about to free.
      loop.runUntil(this::isIdle);
    }
    fullDisk.requireRoomAtStart();
    for (Drive drive : drives) {
      if (drive.openLimit().isTooLow()) {
        throw new DeviceException("cannot use " + drive.device().name() + ": " + TOO_FEW_OPEN);
      }
      if (drive.isLost()) {
        throw new DeviceException(
            drive.device().name() + " stopped answering during start-up; start again without it");
      }
    }
  }

  /** Stops using a drive for the rest of the run. */
  public void lose(Drive drive, String why) {
    if (!drive.isLost()) {
      LOG.error("Giving up {}: {}", drive.device().name(), why);
      drive.markLost();
      onLoss.accept(drive);
      afterCompletion.run();
    }
  }

  /** Frees the table of slabs. The devices stay open. */
  @Override
  public void close() {
    table.close();
  }

  private void noteAppend(Slab slab, int bytes, boolean ok) {
    Drive drive = slab.drive();
    if (!ok && drive.openLimit().hasRefused(slab)) {
      if (drive.openLimit().isTooLow()) {
        lose(drive, TOO_FEW_OPEN);
      }
      return;
    }
    // What a failed append leaves of its zone or chunk is counted as padding.
    stats.add(Stat.FLASH_BYTES_WRITTEN, ok ? bytes : 0);
    drive.noteWrite();
    slab.countAppend(ok);
    if (!ok && !drive.isLost()) {
      LOG.warn("A write to {} failed; its data goes to another slab", slab);
    }
  }

  private void readPages(Slab slab, long offset, Memory to, int start, int end, IoCallback done) {
    if (start == end || slab.drive().isLost()) {
      done.with(start == end && !slab.drive().isLost());
      return;
    }
    int pageBytes = Math.max(DeviceLabel.ALIGNMENT, slab.drive().geometry().pageBytes());
    int bytes = Math.min(end - start, pageBytes - (int) ((offset + start) % pageBytes));
    IoCallback next =
        ok -> {
          if (!ok) {
            to.buffer().put(start, new byte[bytes]);
          }
          readPages(slab, offset, to, start + bytes, end, done);
        };
    read(slab, offset + start, to, start, bytes, READ_TRIES, next);
  }

  private void read(
      Slab slab, long offset, Memory to, int start, int bytes, int tries, IoCallback done) {
    stats.increment(Stat.FLASH_READS);
    stats.add(Stat.FLASH_BYTES_READ, bytes);
    slab.channel().addLoad(bytes);
    IoCallback retrying =
        ok -> {
          if (ok || tries == 1 || slab.drive().isLost()) {
            done.with(ok);
          } else {
            read(slab, offset, to, start, bytes, tries - 1, done);
          }
        };
    start(
        slab.drive(),
        true,
        retrying,
        completion ->
            new SlabRead(loop, completion)
                .start(slab.drive(), slab.id(), offset, to, start, bytes));
  }

  private void start(Drive drive, IoCallback done, Consumer<Completion> operation) {
    start(drive, false, done, operation);
  }

  private void start(Drive drive, boolean isRead, IoCallback done, Consumer<Completion> operation) {
    start(drive, isRead, () -> false, done, operation);
  }

  private void start(
      Drive drive,
      boolean isRead,
      BooleanSupplier isOnlyRefused,
      IoCallback done,
      Consumer<Completion> operation) {
    progress.count(drive, isRead, 1);
    stats.increment(Stat.FLASH_QUEUE_DEPTH);
    Completion completion =
        status -> {
          progress.count(drive, isRead, -1);
          stats.add(Stat.FLASH_QUEUE_DEPTH, -1);
          stats.add(Stat.FLASH_BYTES_WRITTEN, drive.takePaddedBytes());
          if (status != IoStatus.OK && !drive.isLost() && !isOnlyRefused.getAsBoolean()) {
            stats.increment(Stat.DEVICE_ERRORS);
          }
          if (status == IoStatus.DEVICE_LOST) {
            lose(drive, "it no longer answers");
          }
          done.with(status == IoStatus.OK && !drive.isLost());
          afterCompletion.run();
        };
    if (drive.isLost()) {
      loop.execute(() -> completion.complete(IoStatus.DEVICE_LOST));
    } else if (isRead) {
      operation.accept(completion);
    } else {
      fullDisk.run(drive, operation, completion);
    }
  }

  private static Device device(Slab slab) {
    return slab.drive().device();
  }
}
