package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.HealthMonitor;
import io.slabwise.kvcache.engine.HealthMonitor.HealthReport;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.journal.MappedStateFiles;
import io.slabwise.kvcache.recovery.SalvageProgress;
import io.slabwise.kvcache.recovery.SalvageSource;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.Probe;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * Copies all that can be read of a damaged cache or store to a new file. The file gets its name
 * only once it is complete, and the devices are only read.
 */
public final class DeviceSalvage {
  private final Path file;
  private final Path unfinished;
  private final Path staleKeys;
  private final List<Device> devices = new ArrayList<>();
  private final List<SalvageSource> sources = new ArrayList<>();

  private DeviceSalvage(Path file) {
    this.file = file;
    unfinished = Path.of(file + ".unfinished");
    staleKeys = Path.of(file + ".stale-keys.txt");
  }

  /**
   * Makes the file, and beside it the list of the keys that may be stale.
   *
   * @param paths the devices; one may be named more than once
   * @param sizeBytes that of the new file, or {@link Settings#AUTO}
   */
  public static SalvageReport run(
      List<Path> paths, @Nullable Path stateDir, Path file, long sizeBytes) throws IOException {
    var salvage = new DeviceSalvage(file);
    salvage.requireFreeNames();
    try (IoLoop loop = NativeLoop.open()) {
      var progress = new SalvageProgress(loop);
      var opened = new HashSet<Path>();
      for (Path path : paths) {
        if (opened.add(path.toRealPath())) {
          salvage.open(path, stateDir, loop, progress);
        }
      }
      try (var copy = new SalvageCopy(salvage.sources, progress, InstantSource.system())) {
        return salvage.write(copy, copy.settings(sizeBytes), loop);
      }
    } finally {
      salvage.sources.forEach(SalvageSource::close);
      salvage.devices.forEach(Device::close);
    }
  }

  private void requireFreeNames() {
    for (Path path : List.of(file, unfinished, staleKeys)) {
      if (Files.exists(path, LinkOption.NOFOLLOW_LINKS)) {
        throw new ConfigException(
            path + " exists already; remove it, or give --salvage another name");
      }
    }
    Path folder = file.toAbsolutePath().resolveSibling("");
    if (!Files.isDirectory(folder) || !Files.isWritable(folder)) {
      throw new ConfigException(
          folder + " is not a folder that can be written; give --salvage another name");
    }
  }

  private void open(Path path, @Nullable Path stateDir, IoLoop loop, SalvageProgress progress) {
    Probe probe = Devices.probe(path);
    boolean isPlain = probe.kind() == Probe.Kind.FILE || probe.kind() == Probe.Kind.BLOCK;
    DeviceIdentity labelled =
        isPlain
            ? ExistingContents.anyIdentity(path, probe.sizeBytes())
            : DeviceOpener.identityOf(path);
    if (labelled == null) {
      throw new ConfigException(
          path + " holds nothing of slabwise's that can be read; check the path, or leave it out");
    }
    Device device =
        isPlain ? new PaddedFile(path, probe.sizeBytes(), labelled) : DeviceOpener.readOnly(path);
    devices.add(device);
    var states = new MappedStateFiles(Map.of(device, path), stateDir, true);
    sources.add(new SalvageSource(device, labelled, loop, states, progress));
    List<DeviceIdentity> all = sources.stream().map(SalvageSource::identity).toList();
    if (all.stream().map(DeviceIdentity::secret).distinct().count() > 1
        || all.stream().map(DeviceIdentity::deviceId).distinct().count() < all.size()) {
      throw new ConfigException(
          path + " belongs to another cache, or is a copy of another device; leave it out");
    }
  }

  private SalvageReport write(SalvageCopy copy, Settings settings, IoLoop loop) throws IOException {
    SlabSizing.requireEnough(settings.sizeBytes() / settings.slabBytes(), settings.slabBytes());
    Files.createFile(
        staleKeys,
        PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
    try {
      SalvageReport report = fill(copy, settings, loop);
      Files.move(unfinished, file);
      try (FileChannel folder = FileChannel.open(file.toAbsolutePath().resolveSibling(""))) {
        folder.force(true);
      }
      return report;
    } catch (IOException | RuntimeException e) {
      Files.deleteIfExists(unfinished);
      Files.deleteIfExists(staleKeys);
      throw e;
    }
  }

  private SalvageReport fill(SalvageCopy copy, Settings settings, IoLoop loop) throws IOException {
    // Opened here, it gets no state file, and its clean stop needs none.
    Device device =
        Devices.open(
            unfinished, new DeviceOptions(settings.sizeBytes(), settings.slabBytes(), false));
    var engine = (FlashEngine) Engines.open(settings, List.of(), List.of(device));
    var trouble = new AtomicReference<@Nullable String>();
    HealthMonitor health = engine.health();
    health.addListener(
        () -> {
          HealthReport now = health.report();
          if (now.level().isAsBadAs(Health.DISK_FULL) && now.level() != Health.STOPPED) {
            trouble.set(now.reason());
          }
        });
    long stale;
    try (engine;
        var target = new SalvageTarget(engine, loop);
        var keys = new PrintWriter(Files.newBufferedWriter(staleKeys))) {
      engine.reserveCasFrom(copy.firstCas());
      stale = copy.copyTo(target, keys::println);
      if (keys.checkError()) {
        throw new DeviceException(
            "cannot write " + staleKeys + "; free some space, or use another disk");
      }
    }
    if (trouble.get() != null) {
      throw new DeviceException("the new file is incomplete, as " + trouble.get());
    }
    EngineStats stats = engine.stats();
    long members = SalvageSource.highest(sources, JournalFact.MEMBERS);
    int wantedDevices =
        members != 0 ? JournalFact.low(members) : sources.get(0).identity().devices();
    return new SalvageReport(
        file,
        staleKeys,
        settings.mode(),
        settings.sizeBytes(),
        sources.stream().allMatch(SalvageSource::hasWholeJournal),
        Math.max(0, stats.get(Stat.CURR_ITEMS) - stale),
        stale,
        copy.lostRecords() + stats.get(Stat.EVICTIONS),
        copy.uncountedBytes(),
        sources.stream().mapToInt(SalvageSource::unknownSlabs).sum(),
        Math.max(0, wantedDevices - sources.size()));
  }
}
