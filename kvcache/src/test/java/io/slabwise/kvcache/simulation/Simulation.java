package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedDrive;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.boot.EngineEnvironment;
import io.slabwise.kvcache.boot.FlashEngine;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.ReleasedImage;
import io.slabwise.kvcache.simulation.Scenario.Hazard;
import io.slabwise.kvcache.simulation.Scenario.Load;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.WriteStreams;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * One seed's story: a row of processes on the same drives. Each starts, audits every key, serves
 * commands and stops, unless it dies on the way; and accidents happen in between.
 */
final class Simulation {
  private static final int MAX_PROCESSES = 20;

  /** A buffered store makes its changes durable once a second. */
  private static final long ROLLBACK_MILLIS = 1500;

  private final long seed;
  private final SplittableRandom random;
  private final Scenario scenario;
  private final Machine machine = new Machine(this::crash);
  private final StateFiles states;
  private final List<SimulatedDrive> drives;
  private final Model model;
  private final Flushes flushes;
  private final Workload workload;
  private final Losses losses;
  private final Host host;
  private final Map<SimulatedDrive, Memory> scratch = new IdentityHashMap<>();
  private final Tally tally = new Tally();
  private final List<String> story = new ArrayList<>();

  private final Set<SimulatedDrive> everServed = new HashSet<>();
  private final Map<SimulatedDrive, FileLength> lengths = new IdentityHashMap<>();

  /** Those that a store has, or may have after a start that died. */
  private final List<SimulatedDrive> members;

  /** Those that a store served with, and that no start has tried to take out since. */
  private final Set<SimulatedDrive> sureMembers = new HashSet<>();

  private List<SimulatedDrive> present;
  private FlashEngine engine;
  private boolean hasServed;
  private boolean allHaveServed;
  private boolean driveIsLost;

  /** Whether an earlier release was the last to serve. */
  private boolean isUpgrade;

  /** Whether acknowledged changes may be in the state files alone. */
  private boolean restsOnStateFiles;

  private long wroteUntilMillis;

  Simulation(long seed) {
    this.seed = seed;
    random = new SplittableRandom(seed);
    scenario = new Scenario(random.split());
    states = new StateFiles(machine, random.split());
    drives = IntStream.range(0, scenario.drives).mapToObj(scenario::newDrive).toList();
    if (scenario.has(Hazard.LOST_WRITES)) {
      drives.forEach(
          drive -> scratch.put(drive, Memory.allocate(scenario.slabs * scenario.slabBytes)));
    }
    drives.stream()
        .filter(SimulatedFile.class::isInstance)
        .forEach(file -> lengths.put(file, new FileLength(file)));
    members = new ArrayList<>(scenario.changesDrives ? drives.subList(0, 1) : drives);
    model = new Model(scenario.keys, scenario.store, machine.clock());
    flushes = new Flushes(model, machine.clock());
    workload = new Workload(scenario, machine, model, flushes, random.split());
    losses = new Losses(scenario);
    host =
        new Host(
            scenario,
            states,
            drives,
            random.split(),
            this::tell,
            this::excuse,
            this::loseStateFiles);
    wroteUntilMillis = machine.clock().millis();
  }

  /** Throws an AssertionError that tells the story so far, and how to repeat it. */
  Tally run() {
    try {
      if (scenario.image != null) {
        beginWith(scenario.image);
      }
      boolean isLong = scenario.load != Load.MORE_THAN_INDEX && random.nextInt(4) == 0;
      int processes = random.nextInt(3, isLong ? MAX_PROCESSES : 6);
      for (int process = 0; process < processes && runProcess(); process++) {
        stayDown();
      }
      tally.hits = model.hits();
      tally.forgotten = model.forgotten();
      return tally;
    } catch (RuntimeException | AssertionError e) {
      throw new AssertionError(
          "%s%n%s%n%s%n%s".formatted(e, howToRepeat(seed), scenario, String.join("\n", story)), e);
    } finally {
      drives.forEach(SimulatedDrive::killProcess);
      if (engine != null) {
        engine.abandon();
      }
      drives.forEach(SimulatedDrive::close);
      scratch.values().forEach(Memory::close);
    }
  }

  static String howToRepeat(long seed) {
    return "Repeat with: mvn test -pl kvcache -am -Dtest=SimulationTest -Dsimulation.seed=" + seed;
  }

  /** As if an earlier release had served on the first drive. */
  private void beginWith(ImageContents image) {
    SimulatedDrive drive = drives.get(0);
    image.install(drive, states, machine);
    try (Device file = lengths.get(drive).open()) {
      file.truncate((long) ReleasedImage.SLABS * ReleasedImage.SLAB_BYTES);
    }
    image.tell(model);
    everServed.add(drive);
    sureMembers.add(drive);
    hasServed = true;
    isUpgrade = true;
    restsOnStateFiles = image.wasKilled;
    stopWriting();
    if (random.nextInt(4) == 0) {
      stayDown();
    }
  }

  /** Returns false if the story cannot go on. */
  private boolean runProcess() {
    List<Device> devices = openDrives();
    if (hasServed && Collections.disjoint(present, everServed)) {
      // Blank drives on their own would be another cache, and the model knows only one.
      return false;
    }
    boolean removes = scenario.changesDrives && present.size() > 1 && random.nextInt(3) == 0;
    Settings settings =
        scenario.newSettings(
            devices.stream().map(Device::geometry).toList(),
            removes ? devices.get(0).name() : null);
    tell("start on %d drives: %s".formatted(devices.size(), describe(settings)));
    losses.processStarts(model.valuesOver(settings.maxItemBytes()));
    // A start may die just after it has called itself buffered.
    restsOnStateFiles |= !scenario.store && isBuffered(settings);
    host.starting(isBuffered(settings));
    boolean crashed = false;
    try {
      if (random.nextInt(isUpgrade ? 2 : 4) == 0) {
        boolean movesItems = removes || settings.sizeBytes() != Settings.AUTO;
        doom(movesItems ? 1000 : 150, movesItems ? 1000 : 100);
      }
      var world =
          new EngineEnvironment(machine, machine.clock(), engineRandom(), states, 1, () -> {});
      engine = FlashEngine.open(settings, devices, world);
      allHaveServed |= devices.size() == drives.size();
      countStart();
      host.checkStart(settings, engine.stats().get(Stat.CURR_ITEMS));
      if (removes) {
        tell("a drive has left");
        members.remove(present.get(0));
        tally.removals++;
      }
      sureMembers.clear();
      sureMembers.addAll(members);
      serve(settings);
    } catch (Machine.Death death) {
      crashed = true;
      if (removes) {
        sureMembers.remove(present.get(0));
      }
      if (engine == null) {
        losses.startDied(settings.sizeBytes() != Settings.AUTO);
      }
    } catch (ConfigException | DeviceException refusal) {
      tell("refused: " + refusal.getMessage());
      machine.close();
      return goesOnAfter(refusal, settings);
    }
    machine.close();
    if (engine != null) {
      engine.abandon();
      int channels = devices.stream().mapToInt(device -> device.geometry().channels()).sum();
      losses.processEnded(settings, engine.stats(), channels, crashed, host.hasStalled());
      tally.add(engine.stats());
      engine = null;
    }
    flushes.processEnded();
    return true;
  }

  private void countStart() {
    long resizes = engine.describe().stream().filter(line -> line.startsWith("Resized")).count();
    tally.resizes += resizes;
    if (isUpgrade) {
      tally.upgrades++;
      tally.upgradesAfterKills += scenario.image.wasKilled ? 1 : 0;
      tally.upgradesThatResized += resizes > 0 ? 1 : 0;
    }
    isUpgrade = false;
  }

  private RandomGenerator engineRandom() {
    return scenario.has(Hazard.COLLISIONS) && !hasServed
        ? Collisions.givingTheSecret(random.split())
        : random.split();
  }

  private List<Device> openDrives() {
    for (SimulatedDrive drive : drives) {
      if (!members.contains(drive) && random.nextInt(3) == 0) {
        members.add(drive);
      }
    }
    present = new ArrayList<>(members);
    if (!scenario.store && drives.size() > 1 && happens(Hazard.LOST_DRIVES, 5)) {
      present.remove(anyDriveToLose());
      excuse("a drive is missing");
    }
    Collections.shuffle(present, new Random(random.nextLong()));

    return present.stream().map(this::open).toList();
  }

  private Device open(SimulatedDrive drive) {
    Device device = lengths.containsKey(drive) ? lengths.get(drive).open() : drive.open();
    String name = "drive " + drives.indexOf(drive);
    device = new FickleDevice(host.mayStall(device), name, random.split(), scratch.get(drive));
    int streams = seed % 3 == 0 && lengths.containsKey(drive) ? (int) (seed % 7) + 1 : 0;
    return new DeviceWithStreams(device, new WriteStreams(streams, 0, ""));
  }

  private void serve(Settings settings) {
    tell("serving");

    everServed.addAll(present);
    hasServed = true;
    restsOnStateFiles = isBuffered(settings);
    flushes.update();
    model.dropReplaced();
    host.serving();
    List<Session> sessions =
        Stream.generate(() -> engine.openSession(machine)).limit(settings.threads()).toList();
    workload.connect(sessions, engine.orderedKeys(), settings.maxItemBytes());
    workload.audit();
    losses.check(model.forgotten(), engine.stats());

    int commands = scenario.load == Load.MORE_THAN_INDEX ? 30_000 : 2 << random.nextInt(10);
    workload.run(random.nextInt(commands));
    host.whileServing(machine.nanoTime());
    damageFlash();
    if (happens(Hazard.LOST_DRIVES, 5)) {
      anyDriveToLose().setLost(true);
      stopWriting();
      driveIsLost = true;
      excuse("a drive dies");
    }
    workload.run(random.nextInt(commands));
    if (random.nextInt(4) != 0) {
      doom(200, 400);
      workload.run(300);
      machine.die();
    }
    workload.finish();
    if (seed % 4 == 0 && tally.idleSpells == 0 && scenario.removesAllExpired(settings)) {
      outliveEveryLifetime();
    }
    sessions.forEach(Session::close);
    if (random.nextInt(4) == 0) {
      doom(40, 40);
    }
    long failuresBefore = host.disk().failures();
    engine.close();
    if (host.disk().failures() > failuresBefore) {
      machine.die();
    }
    tell("stopped");
    stopWriting();
    restsOnStateFiles &= driveIsLost;
    host.stoppedCleanly();
    tally.cleanStops++;
  }

  private void outliveEveryLifetime() {
    tell("idle");
    machine.pass(Workload.MAX_LIFE_SECONDS * 1_200_000_000L);
    flushes.update();
    assertThat(engine.stats().get(Stat.CURR_ITEMS))
        .as("items, once all with a lifetime have expired")
        .isLessThanOrEqualTo(model.keysThatMayHit());
    states.writeBack();
    tally.idleSpells++;
  }

  /** Sets the time of death, within so many events or stores. */
  private void doom(int events, int stores) {
    if (random.nextBoolean()) {
      machine.dieAfterEvents(random.nextInt(events));
    } else {
      machine.dieAfterStores(random.nextInt(stores));
    }
  }

  private void crash() {
    if (engine != null) {
      stopWriting();
    } else {
      tally.crashesInRecovery++;
      tally.crashesInUpgrades += isUpgrade ? 1 : 0;
    }
    tally.crashes++;
    workload.processDies();
    tell("killed");
    drives.forEach(SimulatedDrive::killProcess);
    if (happens(Hazard.POWER_CUTS, 2)) {
      cutPower();
    }
  }

  /** A store that has lost a drive makes nothing durable, however long it runs on. */
  private void stopWriting() {
    if (!driveIsLost) {
      wroteUntilMillis = machine.clock().millis() - host.stalledMillis(machine.nanoTime());
    }
  }

  private void cutPower() {
    tally.powerCuts++;
    drives.forEach(SimulatedDrive::cutPower);
    states.cutPower();
    loseStateFiles("power cut");
  }

  private void stayDown() {
    host.whileDown(hasServed && !isUpgrade, restsOnStateFiles);
    damageFlash();
    if (happens(Hazard.POWER_CUTS, 10)) {
      cutPower();
    }
    if (happens(Hazard.SPOILT_STATE_FILES, 3)) {
      states.spoilOne();
      loseStateFiles("a state file is spoilt");
    }
    if (driveIsLost && !scenario.store) {
      // It may start empty, and so forget a delayed flush that it took after the loss.
      flushes.doubtAll();
    }
    drives.forEach(drive -> drive.setLost(false));
    driveIsLost = false;
    boolean tooLong = random.nextInt(60) == 0;
    machine.pass(tooLong ? 2 * Scenario.MAX_DOWNTIME.toNanos() : random.nextLong(2_000_000_000));
    if (tooLong) {
      host.stayDownTooLong();
    }
  }

  private void loseStateFiles(String how) {
    if (!restsOnStateFiles) {
      tell(how);
      return;
    }
    excuse(how);
    if (scenario.store) {
      flushes.update();
      model.allowRollback(wroteUntilMillis - ROLLBACK_MILLIS - host.fullDiskMillis());
    }
  }

  private void damageFlash() {
    SimulatedDrive drive = drives.get(random.nextInt(drives.size()));
    int slab = random.nextInt(scenario.slabs);
    // Half of all damage goes where headers are.
    int offset = random.nextInt(scenario.slabBytes) & (random.nextBoolean() ? -1 : ~0xF80);
    if (happens(Hazard.BIT_FLIPS, 1)) {
      drive.flipBit(slab, offset);
    }
    if (happens(Hazard.DESTROYED_RANGES, 3)) {
      int bytes = Math.min(scenario.slabBytes - offset, 64 << random.nextInt(10));
      drive.destroy(slab, offset, bytes);
      excuse("%d bytes at %d of slab %d are destroyed".formatted(bytes, offset, slab));
    }
  }

  private boolean goesOnAfter(RuntimeException refusal, Settings settings) {
    tally.refusals++;
    if (scenario.has(Hazard.FULL_DISKS) && refusal.getMessage().contains(FullDisk.REFUSAL)) {
      sureMembers.remove(settings.removedDevice() == null ? null : present.get(0));
      losses.startDied(settings.sizeBytes() != Settings.AUTO);
      return true;
    }
    if (host.isReasonFor(refusal)) {
      states.removeAll();
      loseStateFiles("the state files are removed");
      return true;
    }
    boolean mayBeNew = !everServed.containsAll(present) || scenario.has(Hazard.LOST_DRIVES);
    return new Refusals(scenario, losses)
        .goesOnAfter(
            refusal, settings, !sureMembers.containsAll(present), !allHaveServed, mayBeNew);
  }

  /** Without its siblings' state files, a drive on its own cannot know that it missed a run. */
  private SimulatedDrive anyDriveToLose() {
    boolean keepsFirst =
        (scenario.has(Hazard.SPOILT_STATE_FILES) || scenario.has(Hazard.HOST_FAULTS))
            && drives.size() > 1;
    return drives.get(random.nextInt(keepsFirst ? 1 : 0, drives.size()));
  }

  private boolean happens(Hazard hazard, int oneIn) {
    return scenario.has(hazard) && random.nextInt(oneIn) == 0;
  }

  private void excuse(String accident) {
    tell(accident);
    losses.excuse();
    flushes.doubtAll();
  }

  private void tell(String event) {
    story.add("  " + machine.nanoTime() / 1000 + " us: " + event);
  }

  private static boolean isBuffered(Settings settings) {
    return settings.durability() == Durability.BUFFERED;
  }

  private String describe(Settings settings) {
    return List.of(
            settings.durability(),
            settings.profile(),
            settings.layout(),
            settings.gc(),
            settings.ops(),
            settings.compress(),
            "slabs " + settings.sizeBytes() / scenario.slabBytes,
            "removes " + settings.removedDevice(),
            "item limit " + settings.maxItemBytes(),
            "least granule " + settings.leastGranuleBytes(),
            "scans " + settings.scans(),
            "budget " + settings.writeBudgetBytesPerDay(),
            settings.threads() + " threads",
            "buffer " + settings.bufferBytes(),
            "memory " + settings.memoryBytes())
        .toString();
  }
}
