package io.slabwise.kvcache.engine;

import io.slabwise.libssd.IoLoop;
import java.util.List;

/** A running cache. Safe from any thread; requests go through a {@link Session} for each thread. */
public interface Engine extends AutoCloseable {
  Settings settings();

  /** The clock that expiry times are compared with. */
  LifetimeClock clock();

  /** Opens one thread's way in. The settings' {@code threads} bounds how many are open at once. */
  Session openSession(IoLoop loop);

  EngineStats stats();

  /** Says how the engine is and why. A front end adds its own troubles. */
  HealthMonitor health();

  /** {@link OrderedKeys#NONE} unless the settings ask for scans. */
  OrderedKeys orderedKeys();

  /** A few lines for the start-up log: devices, memory split, item capacity, what was recovered. */
  List<String> describe();

  /** Writes everything out and stops. Close the sessions first. */
  @Override
  void close();
}
