package io.slabwise.kvcache.engine;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The one health value of an engine and its front end: the worst of the troubles that are raised
 * and not yet cleared. It logs each change. Safe from any thread.
 */
public final class HealthMonitor {
  private static final Logger LOG = LoggerFactory.getLogger(HealthMonitor.class);

  /** A level, and one line for an operator that says what caused it. */
  public record HealthReport(Health level, String reason) {}

  private final List<Runnable> listeners = new CopyOnWriteArrayList<>();

  @GuardedBy("this")
  private final NavigableMap<Health, HealthReport> troubles = new TreeMap<>();

  private volatile HealthReport current = new HealthReport(Health.HEALTHY, "ok");

  public HealthMonitor() {
    troubles.put(Health.HEALTHY, current);
  }

  public HealthReport report() {
    return current;
  }

  public Health level() {
    return current.level();
  }

  /** The listener runs after each change, on the thread that made it, and must not wait. */
  public void addListener(Runnable listener) {
    listeners.add(listener);
  }

  /** A level that is already raised keeps its first reason. */
  public void raise(Health level, String reason) {
    raise(level, reason, null);
  }

  /** Says that the calling thread has thrown, and may have left the engine half changed. */
  public void fail(Throwable thrown) {
    String thread = Thread.currentThread().getName();
    // The JVM reports SIGBUS in this way, and only state files are mapped.
    String cause =
        thrown instanceof InternalError
                && String.valueOf(thrown.getMessage()).contains("unsafe memory access")
            ? "a state file was cut short, or its file system has failed (SIGBUS)"
            : thrown.toString();
    // Where the host is at fault, a stack trace says nothing.
    boolean isBug = !(thrown instanceof InternalError || thrown instanceof OutOfMemoryError);
    raise(Health.BROKEN, "thread " + thread + " failed: " + cause, isBug ? thrown : null);
  }

  /** Says that the trouble of this level has passed. */
  public void clear(Health level) {
    assert level != Health.HEALTHY && !level.isAsBadAs(Health.RECORDS_LOST) : level;
    synchronized (this) {
      troubles.remove(level);
    }
    publish(null);
  }

  private void raise(Health level, String reason, @Nullable Throwable bug) {
    synchronized (this) {
      troubles.putIfAbsent(level, new HealthReport(level, reason));
    }
    publish(bug);
  }

  private void publish(@Nullable Throwable bug) {
    synchronized (this) {
      HealthReport worst = troubles.lastEntry().getValue();
      if (worst.equals(current)) {
        return;
      }
      current = worst;
      if (worst.level() == Health.HEALTHY) {
        LOG.info("Healthy again");
      } else if (worst.level() == Health.BROKEN) {
        LOG.error("The engine has stopped, and needs a restart: " + worst.reason(), bug);
      } else if (worst.level() != Health.STOPPED) {
        LOG.error("Unhealthy: {}", worst.reason());
      }
    }
    listeners.forEach(Runnable::run);
  }
}
