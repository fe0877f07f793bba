package io.slabwise.server.memcached;

import io.slabwise.server.settings.ServerSettings;
import io.slabwise.server.stats.ServerCounter;
import io.slabwise.server.stats.WorkerStats;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Serves one worker's requests that concern the server and not an item, in any protocol. */
public record AdminService(
    ServerSettings settings, AtomicInteger verbosity, StatsReport report, WorkerStats counts) {
  boolean requiresLogin() {
    return settings.passwords() != null;
  }

  boolean logIn(String user, String password) {
    boolean accepted = settings.passwords() != null && settings.passwords().accepts(user, password);
    counts.count(ServerCounter.AUTH_CMDS);
    if (!accepted) {
      counts.count(ServerCounter.AUTH_ERRORS);
    }
    return accepted;
  }

  /** Counts a {@code flush_all}, and returns whether it is allowed. */
  boolean admitFlush() {
    counts.count(ServerCounter.CMD_FLUSH);
    return settings.flushAllEnabled();
  }

  /** What makes the figures for an argument of {@code stats}, or null if there is no such group. */
  @Nullable Supplier<Map<String, Object>> stats(String group) {
    return switch (group) {
      case "" -> report::general;
      case "settings" -> () -> report.settings(verbosity.get());
      case "items" -> report::items;
      case "slabs" -> report::slabs;
      case "conns" -> report::connections;
      case "sizes" -> () -> Map.of("sizes_status", "disabled");
      case "reset" -> report::reset;
      default -> null;
    };
  }
}
