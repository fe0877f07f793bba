package io.slabwise.kvcache.embed;

import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.HealthMonitor;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;

/** A loop and its session, for one thread at a time. */
record SessionDriver(IoLoop loop, Session session, HealthMonitor health) {
  static SessionDriver open(Engine engine) {
    IoLoop loop = NativeLoop.open();
    return new SessionDriver(loop, engine.openSession(loop), engine.health());
  }

  /** Runs a call to its end on the calling thread. */
  Outcome run(ApiCall<?> call) {
    Outcome[] outcome = new Outcome[1];
    try {
      call.start(session, ended -> outcome[0] = ended);
      loop.runUntil(() -> outcome[0] != null);
    } catch (Error e) {
      health.fail(e);
      throw e;
    }
    return outcome[0];
  }
}
