package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.format.Fact;
import io.slabwise.kvcache.journal.StateFile;
import io.slabwise.kvcache.journal.StateStore;
import io.slabwise.libssd.DeviceException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.random.RandomGenerator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What the drives' histories add up to: which can be trusted, and where this run goes on. */
final class Past {
  private static final Logger LOG = LoggerFactory.getLogger(Past.class);

  /** By the index of their drives. */
  final List<History> histories = new ArrayList<>();

  /** Those that are not trusted, and start afresh. */
  final List<History> wiped = new ArrayList<>();

  final List<String> report = new ArrayList<>();
  final long run;
  final long firstCas;

  private final Recovery.Plan plan;
  private final Flash flash;
  private final long nowMillis;

  Past(
      Recovery.Plan plan,
      Flash flash,
      List<Survey> surveys,
      StateStore states,
      RandomGenerator random,
      long nowMillis) {
    this.plan = plan;
    this.flash = flash;
    this.nowMillis = nowMillis;
    long lastServedRun = 0;
    for (Drive drive : flash.drives()) {
      var state = new StateFile(states, drive.device(), drive.identity());
      var history = new History(flash, drive, surveys.get(drive.index()), state);
      histories.add(history);
      long siblingsRun = StateFile.lastRunOfSiblings(states, drive.device(), drive.identity());
      lastServedRun = Math.max(lastServedRun, Math.max(siblingsRun, history.get(Fact.SERVED_RUN)));
    }
    requireDrives(flash);
    // The clock orders the runs of drives that have served apart from each other.
    run =
        Math.max(
            nowMillis,
            1
                + Math.max(
                    lastServedRun, histories.stream().mapToLong(History::lastRun).max().orElse(0)));
    // The last lease may be on a drive that is not here, or in a lost part of a journal.
    boolean leaseInDoubt =
        histories.size() < flash.drives().get(0).identity().devices()
            || lastServedRun > highest(Fact.RUN)
            || histories.stream().anyMatch(history -> history.wasUsed() && history.isDamaged());
    firstCas = 1 + highest(Fact.CAS_LIMIT) + (leaseInDoubt ? random.nextLong(1L << 48) : 0);
    for (History history : histories) {
      if (!isTrusted(history, lastServedRun)) {
        history.wipe(random.nextInt());
        wiped.add(history);
      } else if (history.isMended()) {
        LOG.warn(
            "The end of the journal of {} is damaged; its state file makes up for it",
            history.drive().device().name());
        flash.counters().increment(Stat.CHECKSUM_ERRORS);
      }
    }
  }

  static void requireDrives(Flash flash) {
    for (Drive drive : flash.drives()) {
      if (drive.isLost()) {
        throw new DeviceException(
            drive.device().name() + " stopped answering during start-up; start again without it");
      }
    }
  }

  /** The time of a flush that is still to come, or 0. */
  long flushAtSeconds() {
    return histories.stream()
        .mapToLong(history -> history.get(Fact.FLUSH_AT_SECONDS))
        .filter(seconds -> seconds > nowMillis / 1000)
        .max()
        .orElse(0);
  }

  /** How many flushes every drive must have been through. */
  long flushes() {
    return histories.stream().mapToLong(this::flushesOwed).max().orElse(0);
  }

  /** The flushes that a drive has been through, and one more if its time has come. */
  private long flushesOwed(History history) {
    long atSeconds = history.get(Fact.FLUSH_AT_SECONDS);
    return history.get(Fact.FLUSHES) + (atSeconds != 0 && atSeconds <= nowMillis / 1000 ? 1 : 0);
  }

  private long highest(Fact fact) {
    return histories.stream().mapToLong(history -> history.get(fact)).max().orElse(0);
  }

  private boolean isTrusted(History history, long lastServedRun) {
    String name = history.drive().device().name();
    if (!history.wasUsed() && (!plan.store() || lastServedRun == 0)) {
      report.add("Formatted " + name);
      return false;
    }
    if (plan.store()) {
      if (!history.wasUsed() && history.slabs().isEmpty()) {
        throw new ConfigException(
            name + " is blank, but the store's other devices are not; give exactly its devices");
      }
      Trust.requireForStore(history, lastServedRun, plan);
      return true;
    }
    Optional<Trust.Doubt> doubt =
        Trust.inCache(history, lastServedRun, plan.cutDevices().contains(name), plan, nowMillis);
    doubt.ifPresent(
        found -> {
          LOG.warn("{} starts empty: {}", name, found.reason());
          flash.counters().add(Stat.CHECKSUM_ERRORS, found.isDamage() ? 1 : 0);
        });
    return doubt.isEmpty();
  }
}
