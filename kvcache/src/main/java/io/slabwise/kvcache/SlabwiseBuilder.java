package io.slabwise.kvcache;

import io.slabwise.kvcache.SlabwiseException.Reason;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.embed.CallDispatcher;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.libssd.DeviceException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/**
 * The options of a {@link Slabwise}, with the names and defaults that they have on the command
 * line. Only a device is needed. A builder is for one thread, and may open more than once.
 */
public final class SlabwiseBuilder {
  private static final int MAX_THREADS = 256;

  private final List<Path> devices = new ArrayList<>();
  private final Settings.Builder settings =
      Settings.builder().threads(CallDispatcher.SESSIONS_PER_WORKER);

  SlabwiseBuilder() {}

  /** Adds a file, block device or drive. A missing file is made, and a blank device formatted. */
  public SlabwiseBuilder device(Path path) {
    devices.add(Objects.requireNonNull(path, "path"));
    return this;
  }

  /** How much of each device to use. Default: all of it, or 1 GiB for a new file. */
  public SlabwiseBuilder size(long bytes) {
    requirePositive("size", bytes);
    settings.sizeBytes(bytes);
    return this;
  }

  /** Memory outside the heap for the indexes, buffers and hot items. Default: 256 MiB. */
  public SlabwiseBuilder memory(long bytes) {
    requirePositive("memory", bytes);
    settings.memoryBytes(bytes);
    return this;
  }

  /**
   * How many threads run asynchronous calls. As many blocking calls at a time run on their callers'
   * threads, and any more on these. Default: 1.
   */
  public SlabwiseBuilder threads(int count) {
    if (count < 1 || count > MAX_THREADS) {
      throw new IllegalArgumentException(
          "threads is %d; give 1 to %d".formatted(count, MAX_THREADS));
    }
    settings.threads(count * CallDispatcher.SESSIONS_PER_WORKER);
    return this;
  }

  /** Default: {@link Mode#CACHE}. */
  public SlabwiseBuilder mode(Mode mode) {
    settings.mode(Objects.requireNonNull(mode, "mode"));
    return this;
  }

  /** Default: {@link Durability#BUFFERED} in a cache, {@link Durability#SYNC} in a store. */
  public SlabwiseBuilder durability(Durability durability) {
    settings.durability(Objects.requireNonNull(durability, "durability"));
    return this;
  }

  /** Whether a store keeps its keys in order, for {@link Slabwise#scan}. Default: false. */
  public SlabwiseBuilder scans(boolean on) {
    settings.scans(on);
    return this;
  }

  /** Default: {@link Compression#NONE}. */
  public SlabwiseBuilder compress(Compression compression) {
    settings.compress(Objects.requireNonNull(compression, "compression"));
    return this;
  }

  /** How much a cache may write to flash; it keeps items off flash to do so. Default: no limit. */
  public SlabwiseBuilder writeBudget(long bytesPerDay) {
    requirePositive("writeBudget", bytesPerDay);
    settings.writeBudgetBytesPerDay(bytesPerDay);
    return this;
  }

  /** The largest value. Default: 1 MiB. */
  public SlabwiseBuilder maxItemSize(int bytes) {
    requirePositive("maxItemSize", bytes);
    settings.maxItemBytes(bytes);
    return this;
  }

  /** The erase unit of a new device. Default: the drive's, or 8 MiB, or less on a small file. */
  public SlabwiseBuilder slabSize(long bytes) {
    requirePositive("slabSize", bytes);
    settings.slabBytes(bytes);
    return this;
  }

  /** Where the state file goes. Default: beside a device file, else in the user's state folder. */
  public SlabwiseBuilder stateDir(Path folder) {
    Objects.requireNonNull(folder, "folder");
    settings.stateDir(folder);
    return this;
  }

  /**
   * A cache that was closed for longer starts empty, since it may have missed deletes. For never,
   * give {@code ChronoUnit.FOREVER.getDuration()}. Default: 1 hour.
   */
  public SlabwiseBuilder maxDowntime(Duration time) {
    if (time.isNegative()) {
      throw new IllegalArgumentException("maxDowntime is " + time + "; give 0 or more");
    }
    boolean never = time.toSeconds() >= Long.MAX_VALUE / 1000;
    settings.maxDowntime(never ? null : time);
    return this;
  }

  /**
   * Opens the devices, and recovers what they hold.
   *
   * @throws SlabwiseException if the options cannot work, or a device is in use, holds something
   *     else or was formatted for the other mode
   */
  public Slabwise open() {
    if (devices.isEmpty()) {
      throw new SlabwiseException(
          Reason.CANNOT_OPEN, "no device is given; call device(path)", null);
    }
    try {
      return new Slabwise(Engines.open(settings.build(), List.copyOf(devices), List.of()));
    } catch (ConfigException | DeviceException e) {
      throw new SlabwiseException(Reason.CANNOT_OPEN, e.getMessage(), e);
    }
  }

  private static void requirePositive(String option, long bytes) {
    if (bytes <= 0) {
      throw new IllegalArgumentException(
          "%s is %d bytes; give more than 0".formatted(option, bytes));
    }
  }
}
