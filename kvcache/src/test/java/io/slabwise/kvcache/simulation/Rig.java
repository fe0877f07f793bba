package io.slabwise.kvcache.simulation;

import io.slabwise.emulator.SimulatedDrive;
import io.slabwise.kvcache.boot.EngineEnvironment;
import io.slabwise.kvcache.boot.FlashEngine;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.OrderedKeys;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.Log;
import io.slabwise.libssd.Device;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.UnaryOperator;
import java.util.random.RandomGenerator;

/** The simulation's machine, for tests that tell their own story. */
final class Rig implements AutoCloseable {
  final Settings.Builder settings = Settings.builder();
  final Log log = new Log();
  final Machine machine;
  final StateFiles states;
  Client client;
  Duration wallClockError = Duration.ZERO;
  UnaryOperator<Device> wrapper = device -> device;

  private final SplittableRandom random = new SplittableRandom(1);
  private final List<SimulatedDrive> drives;
  private FlashEngine engine;

  Rig(SimulatedDrive... all) {
    drives = List.of(all);
    machine = new Machine(() -> drives.forEach(SimulatedDrive::killProcess));
    states = new StateFiles(machine, random);
    settings.maxItemBytes(8 << 10);
    settings.memoryBytes(4 << 20);
  }

  void start() {
    start(random.split());
  }

  void start(RandomGenerator engineRandom) {
    open(engineRandom, drives);
    client = new Client(engine, machine);
  }

  /** As a server does that cannot listen. */
  void startAndGiveUp() {
    open(random.split(), drives);
    engine.close();
    machine.close();
  }

  /** Starts without the other drives. */
  void startOn(SimulatedDrive drive) {
    open(random.split(), List.of(drive));
    client = new Client(engine, machine);
  }

  private void open(RandomGenerator engineRandom, List<SimulatedDrive> present) {
    InstantSource clock = () -> machine.clock().instant().plus(wallClockError);
    var world = new EngineEnvironment(machine, clock, engineRandom, states, 1, () -> {});
    engine =
        FlashEngine.open(
            settings.build(),
            present.stream().map(SimulatedDrive::open).map(wrapper).toList(),
            world);
  }

  void stop() {
    client.close();
    engine.close();
    machine.close();
  }

  void kill() {
    drives.forEach(SimulatedDrive::killProcess);
    machine.close();
    if (engine != null) {
      engine.abandon();
    }
  }

  void cutPower() {
    drives.forEach(SimulatedDrive::cutPower);
    states.cutPower();
    kill();
  }

  OrderedKeys orderedKeys() {
    return engine.orderedKeys();
  }

  Engine engine() {
    return engine;
  }

  long stat(Stat stat) {
    return engine.stats().get(stat);
  }

  @Override
  public void close() {
    log.close();
    kill();
    drives.forEach(SimulatedDrive::close);
  }
}
