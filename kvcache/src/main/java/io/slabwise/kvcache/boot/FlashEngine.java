package io.slabwise.kvcache.boot;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.background.Background;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.HealthMonitor;
import io.slabwise.kvcache.engine.LifetimeClock;
import io.slabwise.kvcache.engine.OrderedKeys;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.session.EngineSession;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The engine, on whatever loop it is given. It is made and stopped on that loop's thread. */
public final class FlashEngine implements Engine {
  private final Settings settings;
  private final Background background;
  private final EngineAssembler assembler;
  private final List<String> description;
  private final Deque<AutoCloseable> toFree;
  private Runnable closer = this::stop;

  @GuardedBy("this")
  private final List<EngineSession> sessions = new ArrayList<>();

  @GuardedBy("this")
  private final EngineStats ofEndedSessions = new EngineStats();

  /** Set once it is closed. */
  @GuardedBy("this")
  private @Nullable EngineStats lastStats;

  private FlashEngine(
      Settings settings,
      List<Device> devices,
      EngineEnvironment world,
      Deque<AutoCloseable> toFree) {
    this.settings = settings;
    this.toFree = toFree;
    assembler = new EngineAssembler(settings, devices, world, toFree);
    background = assembler.startBackground();
    description = assembler.describe();
  }

  /** Formats or recovers the devices, driving the loop meanwhile. The engine owns them from now. */
  public static FlashEngine open(Settings settings, List<Device> devices, EngineEnvironment world) {
    Deque<AutoCloseable> toFree = new ArrayDeque<>();
    devices.forEach(toFree::push);
    try {
      return new FlashEngine(settings, devices, world, toFree);
    } catch (RuntimeException | Error e) {
      try {
        free(toFree);
      } catch (IllegalStateException alsoFailed) {
        e.addSuppressed(alsoFailed);
      }
      throw e;
    }
  }

  @Override
  public Settings settings() {
    return settings;
  }

  @Override
  public LifetimeClock clock() {
    return assembler.clock();
  }

  @Override
  public synchronized Session openSession(IoLoop loop) {
    if (lastStats != null) {
      throw new IllegalStateException("the engine is closed");
    }
    forgetEndedSessions();
    EngineSession session = assembler.newSession(loop);
    sessions.add(session);
    return session;
  }

  @Override
  public synchronized EngineStats stats() {
    if (lastStats != null) {
      return lastStats;
    }
    EngineStats stats = assembler.stats();
    stats.addAll(ofEndedSessions);
    sessions.forEach(session -> session.addTo(stats));
    return stats;
  }

  @Override
  public HealthMonitor health() {
    return assembler.health();
  }

  @Override
  public OrderedKeys orderedKeys() {
    return assembler.orderedKeys();
  }

  @Override
  public List<String> describe() {
    return description;
  }

  @Override
  public void close() {
    closer.run();
  }

  /** Frees everything and writes nothing, as the death of the process would. */
  public synchronized void abandon() {
    lastStats = stats();
    forgetEndedSessions();
    sessions.forEach(EngineSession::abandon);
    free(toFree);
  }

  /** Names how an owner on another thread gets the engine's thread to call {@link #stop}. */
  void setCloser(Runnable newCloser) {
    closer = newCloser;
  }

  /** Has all CAS values from now on be at least this. No request may have come yet. */
  void reserveCasFrom(long first) {
    assembler.reserveCasFrom(first);
  }

  /** Throws if any thread has failed, since a stop that is marked as clean is trusted. */
  void stop() {
    if (health().level() == Health.BROKEN) {
      throw new IllegalStateException(
          "slabwise did not stop cleanly: " + health().report().reason());
    }
    if (!toFree.isEmpty()) {
      background.stop();
      abandon();
    }
  }

  void failWaitingRequests() {
    background.markBroken(health().report().reason());
  }

  @GuardedBy("this")
  private void forgetEndedSessions() {
    for (EngineSession session : List.copyOf(sessions)) {
      if (session.hasEnded()) {
        session.addTo(ofEndedSessions);
        sessions.remove(session);
      }
    }
  }

  private static void free(Deque<AutoCloseable> toFree) {
    while (!toFree.isEmpty()) {
      try {
        toFree.pop().close();
      } catch (Exception e) {
        throw new IllegalStateException("cannot free a part of the engine", e);
      }
    }
  }
}
