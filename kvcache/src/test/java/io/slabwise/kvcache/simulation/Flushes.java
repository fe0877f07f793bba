package io.slabwise.kvcache.simulation;

import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Session;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;

/** Tells the model when each {@code flush_all} may take effect, and when it must have. */
final class Flushes {
  private static final class Flush {
    long dueMillis;
    List<Model.Version> absences;
    boolean answered;
    boolean acknowledged;
    boolean inDoubt;
  }

  private final Model model;
  private final InstantSource clock;
  private final List<Flush> open = new ArrayList<>();

  Flushes(Model model, InstantSource clock) {
    this.model = model;
    this.clock = clock;
  }

  void request(Session session, long atSeconds, Runnable done) {
    doubtAll();
    var flush = new Flush();
    flush.dueMillis = atSeconds * 1000;
    open.add(flush);
    update();
    session.flushAll(
        atSeconds,
        outcome -> {
          flush.answered = true;
          flush.acknowledged = outcome == Outcome.DONE;
          update();
          done.run();
        });
  }

  /** The flushes still to come may have been replaced or forgotten. */
  void doubtAll() {
    open.forEach(flush -> flush.inDoubt |= flush.dueMillis > 0);
  }

  void processEnded() {
    open.forEach(flush -> flush.answered = true);
    update();
  }

  /** Comes before every use of the model. */
  void update() {
    for (int i = 0; i < open.size(); i++) {
      Flush flush = open.get(i);
      if (flush.absences == null && clock.millis() >= flush.dueMillis) {
        flush.absences = model.beginFlush();
      }
      if (flush.answered && clock.millis() >= flush.dueMillis) {
        model.endFlush(flush.absences, flush.acknowledged && !flush.inDoubt);
        open.remove(i--);
      }
    }
  }
}
