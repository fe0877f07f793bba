package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.DeviceLabel.Identity;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The drives of a cache, and all I/O of the background thread: counted, charged to its channel, and
 * watched for the loss of a drive.
 */
public final class Flash {
  private static final Logger LOG = LoggerFactory.getLogger(Flash.class);
  private static final int READ_TRIES = 3;

  /** Hears whether an operation worked. */
  @FunctionalInterface
  public interface Done {
    void with(boolean ok);
  }

  private final List<Drive> drives = new ArrayList<>();
  private final List<Slab> slabs;
  private final boolean severalChannels;
  private final IoLoop loop;
  private final Counters counters = new Counters();
  private Runnable afterCompletion = () -> {};
  private Consumer<Drive> onLoss = drive -> {};
  private long useClock;

  public Flash(List<Device> devices, List<Identity> identities, IoLoop loop) {
    this.loop = loop;
    var all = new ArrayList<Slab>();
    for (Device device : devices) {
      var drive = new Drive(drives.size(), device, identities.get(drives.size()), all.size());
      drives.add(drive);
      all.addAll(drive.slabs());
    }
    slabs = List.copyOf(all);
    severalChannels = devices.size() > 1 || devices.get(0).geometry().channels() > 1;
  }

  public void listen(Runnable afterCompletion, Consumer<Drive> onLoss) {
    this.afterCompletion = afterCompletion;
    this.onLoss = onLoss;
  }

  public List<Drive> drives() {
    return drives;
  }

  public List<Slab> slabs() {
    return slabs;
  }

  public Slab slab(int id) {
    return slabs.get(id);
  }

  /** The same on every drive. */
  public long slabBytes() {
    return drives.get(0).geometry().slabBytes();
  }

  public IoLoop loop() {
    return loop;
  }

  /** The background thread's figures. */
  public Counters counters() {
    return counters;
  }

  public boolean isIdle() {
    return counters.get(Stat.FLASH_QUEUE_DEPTH) == 0;
  }

  /** Notes a request's read, for its channel's load and the order of use. Any thread. */
  public void noteRead(Slab slab, int bytes) {
    // Neither is written without need, as other cores would have to fetch it again.
    if (slab.usedOrder != useClock) {
      slab.usedOrder = useClock;
    }
    if (severalChannels) {
      slab.channel().addLoad(bytes);
    }
  }

  /** Moves the clock of the order of use on, and returns its new time. */
  long tickUseClock() {
    return ++useClock;
  }

  /** Reads whole pages, trying again before it gives up: much may hang on metadata. */
  public void read(Slab slab, long offset, Memory to, int bytes, Done done) {
    read(slab, offset, to, bytes, READ_TRIES, done);
  }

  /** Appends, first erasing a slab that was found at start-up in an unknown state. */
  public void append(Slab slab, long offset, Memory from, int bytes, Done done) {
    if (slab.needsErase) {
      erase(
          slab,
          erased -> {
            if (erased) {
              append(slab, offset, from, bytes, done);
            } else {
              done.with(false);
            }
          });
      return;
    }
    counters.increment(Stat.FLASH_WRITES);
    counters.add(Stat.FLASH_BYTES_WRITTEN, bytes);
    slab.channel().addLoad((long) bytes * Channel.WRITE_COST);
    Done noted =
        ok -> {
          slab.drive().hasUnsyncedWrites = true;
          slab.failedAppends = ok ? 0 : slab.failedAppends + 1;
          if (!ok && !slab.drive().lost) {
            LOG.warn("A write to {} failed; its data goes to another slab", slab);
          }
          done.with(ok);
        };
    start(
        slab.drive(),
        noted,
        completion -> device(slab).append(loop, slab.number(), offset, from, 0, bytes, completion));
  }

  /** Erases a slab, and marks it bad if that fails. */
  public void erase(Slab slab, Done done) {
    // On a file, the first use of a slab in a run is no sign that it was ever written.
    boolean wears = !slab.needsErase || device(slab).report(slab.number()).writtenBytes() > 0;
    slab.needsErase = false;
    slab.channel().addLoad(Channel.ERASE_COST);
    Done noted =
        ok -> {
          if (ok && wears) {
            slab.erases++;
            counters.increment(Stat.FLASH_ERASES);
          }
          slab.bad |= !ok && !slab.drive().lost;
          done.with(ok);
        };
    start(slab.drive(), noted, completion -> device(slab).erase(loop, slab.number(), completion));
  }

  public void finish(Slab slab, Done done) {
    start(slab.drive(), done, completion -> device(slab).finish(loop, slab.number(), completion));
  }

  /** A drive that fails to sync is given up: there is no telling which writes it kept. */
  public void sync(Drive drive, Done done) {
    drive.hasUnsyncedWrites = false;
    Done checked =
        ok -> {
          if (!ok) {
            lose(drive, "it failed to flush its writes");
          }
          done.with(ok);
        };
    start(drive, checked, completion -> drive.device().sync(loop, completion));
  }

  /** Runs one operation to its end, driving the loop meanwhile. For start-up only. */
  public boolean await(Consumer<Done> operation) {
    int[] result = {0};
    operation.accept(ok -> result[0] = ok ? 1 : -1);
    loop.runUntil(() -> result[0] != 0);
    return result[0] > 0;
  }

  /** Stops using a drive for the rest of the run. */
  public void lose(Drive drive, String why) {
    if (!drive.lost) {
      LOG.error("Giving up {}: {}", drive.device().name(), why);
      drive.lost = true;
      onLoss.accept(drive);
      afterCompletion.run();
    }
  }

  private void read(Slab slab, long offset, Memory to, int bytes, int tries, Done done) {
    counters.increment(Stat.FLASH_READS);
    counters.add(Stat.FLASH_BYTES_READ, bytes);
    slab.channel().addLoad(bytes);
    Done retrying =
        ok -> {
          if (ok || tries == 1 || slab.drive().lost) {
            done.with(ok);
          } else {
            read(slab, offset, to, bytes, tries - 1, done);
          }
        };
    start(
        slab.drive(),
        retrying,
        completion -> device(slab).read(loop, slab.number(), offset, to, 0, bytes, completion));
  }

  private void start(Drive drive, Done done, Consumer<Completion> operation) {
    counters.increment(Stat.FLASH_QUEUE_DEPTH);
    Completion completion =
        status -> {
          counters.add(Stat.FLASH_QUEUE_DEPTH, -1);
          if (status != IoStatus.OK && !drive.lost) {
            counters.increment(Stat.DEVICE_ERRORS);
          }
          if (status == IoStatus.DEVICE_LOST) {
            lose(drive, "it no longer answers");
          }
          done.with(status == IoStatus.OK && !drive.lost);
          afterCompletion.run();
        };
    if (drive.lost) {
      loop.execute(() -> completion.complete(IoStatus.DEVICE_LOST));
    } else {
      operation.accept(completion);
    }
  }

  private static Device device(Slab slab) {
    return slab.drive().device();
  }
}
