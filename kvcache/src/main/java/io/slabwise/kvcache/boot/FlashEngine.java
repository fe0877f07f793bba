package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.OrderedKeys;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.session.EngineSession;
import io.slabwise.kvcache.session.Parts;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import java.time.InstantSource;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The engine, on whatever loop it is given. It is made and closed on that loop's thread. */
public final class FlashEngine implements Engine {

  private final Settings settings;
  private final Deque<Runnable> toFree;
  private final Parts parts;
  private final Background background;
  private final Figures figures;
  private final List<String> description;
  private final List<EngineSession> sessions = new ArrayList<>();
  private final EngineStats ofClosedSessions = new EngineStats();

  private @Nullable EngineStats lastStats;

  private FlashEngine(Settings settings, Assembly.Running running, Deque<Runnable> toFree) {
    this.settings = settings;
    this.toFree = toFree;
    parts = running.parts();
    background = running.background();
    figures = running.figures();
    description = running.description();
  }

  /** Formats or recovers the devices, driving the loop meanwhile. The engine owns them from now. */
  public static FlashEngine open(Settings settings, List<Device> devices, Environment world) {
    Deque<Runnable> toFree = new ArrayDeque<>();
    devices.forEach(device -> toFree.push(device::close));
    boolean opened = false;
    try {
      var engine =
          new FlashEngine(settings, new Assembly(settings, devices, world, toFree).start(), toFree);
      opened = true;
      return engine;
    } finally {
      if (!opened) {
        toFree.forEach(Runnable::run);
      }
    }
  }

  @Override
  public Settings settings() {
    return settings;
  }

  @Override
  public InstantSource clock() {
    return parts.clock();
  }

  @Override
  public synchronized Session openSession(IoLoop loop) {
    if (lastStats != null) {
      throw new IllegalStateException("the engine is closed");
    }
    var session = new EngineSession(parts, loop, this::forget);
    sessions.add(session);
    return session;
  }

  @Override
  public synchronized EngineStats stats() {
    if (lastStats != null) {
      return lastStats;
    }
    EngineStats stats = figures.stats();
    for (Stat stat : Stat.values()) {
      stats.add(stat, ofClosedSessions.get(stat));
    }
    sessions.forEach(session -> session.counters().addTo(stats));
    return stats;
  }

  @Override
  public OrderedKeys orderedKeys() {
    return parts.shards().keys();
  }

  @Override
  public List<String> describe() {
    return description;
  }

  @Override
  public void close() {
    if (!toFree.isEmpty()) {
      background.stop();
      abandon();
    }
  }

  /** Frees everything and writes nothing, as the death of the process would. */
  public synchronized void abandon() {
    lastStats = stats();
    List.copyOf(sessions).forEach(EngineSession::abandon);
    while (!toFree.isEmpty()) {
      toFree.pop().run();
    }
  }

  /** The background thread has died. Every request from now on, and every waiting one, fails. */
  void markBroken() {
    parts.admission().markBroken();
    parts.signals().endEpoch(Long.MAX_VALUE, false);
    parts.signals().stepEnded();
  }

  private synchronized void forget(EngineSession session) {
    if (sessions.remove(session)) {
      session.counters().addTo(ofClosedSessions);
    }
  }
}
