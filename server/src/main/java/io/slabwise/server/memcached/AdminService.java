package io.slabwise.server.memcached;

import io.slabwise.server.settings.Passwords;
import io.slabwise.server.settings.ServerSettings;
import io.slabwise.server.stats.ServerCounter;
import io.slabwise.server.stats.WorkerStats;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** Serves one worker's requests that concern the server and not an item, in any protocol. */
public final class AdminService {
  private final @Nullable Passwords passwords;
  private final boolean allowsFlush;
  private final AtomicInteger verbosity;
  private final StatsReport report;
  private final WorkerStats stats;

  public AdminService(
      ServerSettings settings, AtomicInteger verbosity, StatsReport report, WorkerStats stats) {
    this.passwords = settings.passwords();
    this.allowsFlush = settings.flushAllEnabled();
    this.verbosity = verbosity;
    this.report = report;
    this.stats = stats;
  }

  boolean requiresLogin() {
    return passwords != null;
  }

  boolean logIn(String user, String password) {
    boolean accepted = passwords != null && passwords.accepts(user, password);
    stats.count(ServerCounter.AUTH_CMDS);
    if (!accepted) {
      stats.count(ServerCounter.AUTH_ERRORS);
    }
    return accepted;
  }

  /** Counts a {@code flush_all}, and returns whether it is allowed. */
  boolean admitFlush() {
    stats.count(ServerCounter.CMD_FLUSH);
    return allowsFlush;
  }

  AtomicInteger verbosity() {
    return verbosity;
  }

  /** Whether {@link #stats} knows this argument; the general report's is the empty string. */
  boolean hasStats(String group) {
    return group.matches("|settings|items|slabs|conns|sizes|reset");
  }

  Map<String, Object> stats(String group) {
    return switch (group) {
      case "settings" -> report.settings(verbosity.get());
      case "items" -> report.items();
      case "slabs" -> report.slabs();
      case "conns" -> report.connections();
      case "sizes" -> Map.of("sizes_status", "disabled");
      case "reset" -> {
        report.reset();
        yield Map.of();
      }
      default -> report.general();
    };
  }
}
