package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.SimulatedDrive;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.simulation.Scenario.Hazard;
import io.slabwise.libssd.Device;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Consumer;

/** What goes wrong around the drives: in file systems, state folders and the time spent down. */
final class Host {
  private static final long MAX_PAUSE_NANOS = 8_000_000_000L;

  /** After a pause this long, a cache forgets rather than blocks. */
  private static final long STALL_NANOS = 5_000_000_000L;

  private final Pauses pauses = new Pauses();
  private final FullDisk disk;
  private final Scenario scenario;
  private final StateFiles states;
  private final List<SimulatedDrive> drives;
  private final SplittableRandom random;
  private final Consumer<String> tell;
  private final Consumer<String> excuse;
  private final Consumer<String> loseStateFiles;

  private long stalledSinceNanos = Long.MAX_VALUE;
  private long diskFailuresAtStart;
  private boolean hasStalled;
  private boolean wasReplaced;
  private boolean mayHaveLostChanges;
  private boolean mayBeBuffered;
  private boolean lacksStateFiles;
  private boolean isOverdue;

  /** Only a clean stop is sure to leave the time on flash. */
  private boolean mayLookOverdue;

  /** The last three take the accident's name: it costs nothing, any items, or the state files. */
  Host(
      Scenario scenario,
      StateFiles states,
      List<SimulatedDrive> drives,
      SplittableRandom random,
      Consumer<String> tell,
      Consumer<String> excuse,
      Consumer<String> loseStateFiles) {
    this.scenario = scenario;
    this.states = states;
    this.drives = drives;
    this.random = random;
    disk = new FullDisk(random.split());
    this.tell = tell;
    this.excuse = excuse;
    this.loseStateFiles = loseStateFiles;
  }

  Device mayStall(Device device) {
    return disk.under(scenario.has(Hazard.PAUSES) ? pauses.around(device) : device);
  }

  FullDisk disk() {
    return disk;
  }

  /** For how much longer than usual a buffered store may have made nothing durable. */
  long fullDiskMillis() {
    return disk.failures() > diskFailuresAtStart ? MAX_PAUSE_NANOS / 1_000_000 : 0;
  }

  void whileServing(long nowNanos) {
    if (scenario.has(Hazard.FULL_DISKS) && random.nextBoolean()) {
      stalledSinceNanos = nowNanos;
      disk.fillUntil(nowNanos + random.nextLong(MAX_PAUSE_NANOS), random.nextBoolean() ? 1 : 0.2);
      tell.accept("the disk is full");
    }
    if (scenario.has(Hazard.PAUSES) && random.nextBoolean()) {
      stalledSinceNanos = nowNanos;
      long pauseNanos = random.nextLong(MAX_PAUSE_NANOS);
      pauses.pauseUntil(nowNanos + pauseNanos);
      hasStalled = pauseNanos > STALL_NANOS;
      (scenario.store ? tell : excuse).accept("the drives pause");
    }
    if (happens(4)) {
      states.takeCopies();
    }
  }

  /** {@code mayBeReplaced} says that this release has served, and so has left word of its paths. */
  void whileDown(boolean mayBeReplaced, boolean restsOnStateFiles) {
    pauses.pauseUntil(0);
    hasStalled = false;
    if (disk.failures() > diskFailuresAtStart && !scenario.store) {
      excuse.accept("the disk has been full");
    }
    if (random.nextBoolean()) {
      disk.makeRoom();
    }
    // Without shared memory, nothing shows that a file was written over.
    if (states.putCopiesBack(!scenario.inContainers && random.nextBoolean())) {
      putStateInDoubt("the state files are replaced by copies", restsOnStateFiles);
    }
    // Nor did version 1 keep anything by which to notice a failed volume.
    if (mayBeReplaced && happens(4)) {
      states.failVolume();
      putStateInDoubt("the state files' volume fails", restsOnStateFiles);
    }
    if (mayBeReplaced && happens(4)) {
      drives.forEach(SimulatedDrive::cutPower);
      states.remountDevices();
      mayHaveLostChanges |= mayBeBuffered || restsOnStateFiles;
      (restsOnStateFiles && !scenario.store ? excuse : tell).accept("the drives' volume fails");
    }
    if (scenario.inContainers) {
      states.clearSharedMemory();
    } else if (happens(4)) {
      states.remount();
      states.remountDevices();
      tell.accept("the volumes are mounted anew");
    }
    if (mayBeReplaced && !lacksStateFiles && happens(8)) {
      states.serveAnotherCache();
      wasReplaced = true;
      (scenario.store ? tell : excuse).accept("another cache serves in its place");
    }
  }

  boolean hasStalled() {
    return hasStalled;
  }

  /** For how long the drives may have made nothing durable. */
  long stalledMillis(long nowNanos) {
    return Math.max(0, nowNanos - stalledSinceNanos) / 1_000_000;
  }

  /**
   * A store that dies just after it has called itself buffered cannot tell that it lost nothing.
   */
  void starting(boolean isBuffered) {
    mayBeBuffered |= isBuffered;
  }

  void stayDownTooLong() {
    isOverdue = true;
    mayLookOverdue = true;
  }

  void stoppedCleanly() {
    mayLookOverdue = false;
    mayBeBuffered = false;
  }

  /** Whether a store was right to refuse until its state files are removed. */
  boolean isReasonFor(RuntimeException refusal) {
    boolean isRight =
        ((wasReplaced || lacksStateFiles) && refusal.getMessage().contains("served under its path"))
            || ((mayHaveLostChanges
                    || scenario.has(Hazard.SPOILT_STATE_FILES)
                    || (scenario.has(Hazard.HOST_FAULTS) && scenario.damagesFlash()))
                && refusal.getMessage().contains("has lost the last second"));
    wasReplaced &= !isRight;
    lacksStateFiles |= isRight;
    return isRight && scenario.store;
  }

  void checkStart(Settings settings, long items) {
    if (scenario.store) {
      assertThat(wasReplaced && !scenario.has(Hazard.SPOILT_STATE_FILES))
          .as("a store starts that another has replaced")
          .isFalse();
    } else if (wasReplaced || (isOverdue && settings.maxDowntime() != null)) {
      assertThat(items).as("items of a cache that missed its clients' changes").isZero();
    }
    if (mayLookOverdue && !scenario.store) {
      excuse.accept("down for too long");
    }
    wasReplaced = false;
    lacksStateFiles = false;
  }

  /** The first session is open. */
  void serving() {
    diskFailuresAtStart = disk.failures();
    isOverdue = false;
    mayHaveLostChanges = false;
    stalledSinceNanos = Long.MAX_VALUE;
  }

  /** With shared memory, a store knows what it has lost, and must refuse rather than go back. */
  private void putStateInDoubt(String accident, boolean restsOnStateFiles) {
    mayHaveLostChanges |= mayBeBuffered || restsOnStateFiles;
    (scenario.store && !scenario.inContainers ? tell : loseStateFiles).accept(accident);
  }

  private boolean happens(int oneIn) {
    return scenario.has(Hazard.HOST_FAULTS) && random.nextInt(oneIn) == 0;
  }
}
