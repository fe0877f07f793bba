package io.slabwise.server.memcached;

import io.slabwise.server.settings.ServerSettings;
import io.slabwise.server.stats.ServerCounter;
import io.slabwise.server.stats.WorkerStats;
import java.util.Iterator;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.Stream;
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

  /** The figures for an argument of {@code stats}, made as they are read, or null for no group. */
  @Nullable Iterator<Map<String, Object>> stats(String group) {
    return switch (group) {
      case "" -> onePart(report::general);
      case "settings" -> onePart(() -> report.settings(verbosity.get()));
      case "items" -> onePart(report::items);
      case "slabs" -> onePart(report::slabs);
      case "conns" -> report.connections();
      case "sizes" -> onePart(() -> Map.of("sizes_status", "disabled"));
      case "reset" -> onePart(report::reset);
      default -> null;
    };
  }

  private static Iterator<Map<String, Object>> onePart(Supplier<Map<String, Object>> figures) {
    return Stream.of(figures).map(Supplier::get).iterator();
  }
}
