package io.slabwise.server;

import io.slabwise.server.protocol.Host;
import io.slabwise.server.protocol.Passwords;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The server as its protocols see it. */
final class ServerHost implements Host {
  private final @Nullable Passwords passwords;
  private final boolean allowsFlush;
  private final StatsReport report;
  private volatile int verbosity;

  ServerHost(ServerSettings settings, StatsReport report) {
    this.passwords = settings.passwords;
    this.allowsFlush = settings.flushAllEnabled;
    this.report = report;
    this.verbosity = settings.verbosity;
  }

  @Override
  public @Nullable Passwords passwords() {
    return passwords;
  }

  @Override
  public boolean allowsFlush() {
    return allowsFlush;
  }

  @Override
  public int verbosity() {
    return verbosity;
  }

  @Override
  public void setVerbosity(int level) {
    verbosity = level;
  }

  @Override
  public boolean hasStats(String group) {
    return group.matches("|settings|items|slabs|conns|sizes");
  }

  @Override
  public Map<String, Object> stats(String group) {
    return switch (group) {
      case "settings" -> report.settings(verbosity);
      case "items" -> report.items();
      case "slabs" -> report.slabs();
      case "conns" -> report.connections();
      case "sizes" -> Map.of("sizes_status", "disabled");
      default -> report.general();
    };
  }

  @Override
  public void resetStats() {
    report.reset();
  }
}
