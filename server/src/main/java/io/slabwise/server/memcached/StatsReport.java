package io.slabwise.server.memcached;

import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.HealthMonitor.HealthReport;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.server.settings.ServerSettings;
import io.slabwise.server.stats.ServerCounter;
import io.slabwise.server.stats.ServerStats;
import io.slabwise.server.transport.ClientRegistry;
import io.slabwise.server.transport.ClientSocket;
import io.slabwise.server.transport.ListeningSocket;
import io.slabwise.server.transport.buffer.BufferBudget;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * The figures of the {@code stats} commands, under memcached's names. Its tools expect slab
 * classes, so all items are shown as class 1, with our slabs as its pages.
 */
public final class StatsReport {
  /** The memcached release whose protocols these are. Clients choose their features by it. */
  static final String VERSION = "1.6.45";

  /** The unit of the times in /proc, which Linux keeps fixed. */
  private static final double TICKS_PER_SECOND = 100;

  private final ServerSettings settings;
  private final Engine engine;
  private final ServerStats stats;
  private final ClientRegistry clients;
  private final List<ListeningSocket> listeners;
  private final BufferBudget budget;
  private final long startNanos = System.nanoTime();

  /** The counters at the last {@code stats reset}. The metrics go on counting from start-up. */
  private volatile Map<Enum<?>, Long> baseline = Map.of();

  public StatsReport(
      ServerSettings settings,
      Engine engine,
      ServerStats stats,
      ClientRegistry clients,
      List<ListeningSocket> listeners,
      BufferBudget budget) {
    this.settings = settings;
    this.engine = engine;
    this.stats = stats;
    this.clients = clients;
    this.listeners = listeners;
    this.budget = budget;
  }

  /** Starts the counters anew, which shows no figures. */
  Map<String, Object> reset() {
    var now = new HashMap<Enum<?>, Long>();
    for (ServerCounter counter : ServerCounter.values()) {
      now.put(counter, stats.get(counter));
    }
    EngineStats flash = engine.stats();
    for (Stat stat : Stat.values()) {
      now.put(stat, stat.kind() == Stat.StatKind.COUNTER ? flash.get(stat) : 0);
    }
    baseline = now;
    return Map.of();
  }

  Map<String, Object> general() {
    var report = new LinkedHashMap<String, Object>();
    report.put("pid", ProcessHandle.current().pid());
    report.put("uptime", TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - startNanos));
    report.put("time", engine.clock().wall().instant().getEpochSecond());
    report.put("version", VERSION);
    report.put("pointer_size", Long.SIZE);
    putProcessorTime(report);
    report.put("max_connections", settings.maxConnections());
    report.put("curr_connections", clients.count());
    report.put("connection_structures", clients.count() + listeners.size());
    report.put("accepting_conns", 1);
    report.put("listen_disabled_num", 0);
    report.put("threads", engine.settings().threads());
    report.put("read_buf_bytes", budget.usedBytes());
    for (ServerCounter counter : ServerCounter.values()) {
      report.put(nameOf(counter), get(counter));
    }
    EngineStats flash = engineStats();
    for (Stat stat : Stat.served()) {
      report.put(nameOf(stat), flash.get(stat));
    }
    report.put("hash_bytes", flash.get(Stat.INDEX_BYTES));
    report.put(
        "write_amplification", String.format(Locale.ROOT, "%.3f", flash.writeAmplification()));
    HealthReport health = engine.health().report();
    report.put("health", nameOf(health.level()));
    // A reason may quote a path, which must not end the line.
    report.put("health_reason", health.reason().replaceAll("[^ -~]", "?"));
    return report;
  }

  Map<String, Object> settings(int verbosity) {
    Settings cache = engine.settings();
    List<InetSocketAddress> tcp =
        listeners.stream().map(ListeningSocket::address).filter(Objects::nonNull).toList();
    String hosts =
        tcp.stream().map(InetSocketAddress::getHostString).collect(Collectors.joining(","));
    var report = new LinkedHashMap<String, Object>();
    report.put("maxbytes", engine.stats().get(Stat.LIMIT_MAXBYTES));
    report.put("maxconns", settings.maxConnections());
    report.put("tcpport", tcp.isEmpty() ? 0 : tcp.get(0).getPort());
    report.put("udpport", 0);
    report.put("inter", tcp.isEmpty() ? "NULL" : hosts);
    report.put("verbosity", verbosity);
    report.put("evictions", cache.guarantees().mayEvict() ? "on" : "off");
    report.put("domain_socket", Objects.toString(settings.unixSocket(), "NULL"));
    report.put("umask", Integer.toOctalString(settings.unixSocketMask()));
    report.put("shutdown_command", "no");
    report.put("num_threads", cache.threads());
    report.put("cas_enabled", "yes");
    report.put("binding_protocol", "auto-negotiate");
    report.put("auth_enabled_sasl", yesOrNo(settings.passwords() != null));
    report.put("auth_enabled_ascii", yesOrNo(settings.passwords() != null));
    report.put("item_size_max", cache.maxItemBytes());
    report.put("maxconns_fast", "yes");
    report.put("lru_crawler", "yes");
    report.put("flush_enabled", yesOrNo(settings.flushAllEnabled()));
    report.put("dump_enabled", "yes");
    report.put(
        "idle_timeout", settings.idleTimeout() == null ? 0 : settings.idleTimeout().toSeconds());
    report.put("ssl_enabled", yesOrNo(settings.tls() != null));
    report.put("memory_bytes", cache.memoryBytes());
    report.put("durability", nameOf(cache.durability()));
    report.put("mode", nameOf(cache.mode()));
    report.put("layout", nameOf(cache.layout()));
    report.put("profile", nameOf(cache.profile()));
    report.put("gc", nameOf(cache.gc()));
    report.put("ops", nameOf(cache.ops()));
    return report;
  }

  Map<String, Object> items() {
    EngineStats flash = engineStats();
    var report = new LinkedHashMap<String, Object>();
    if (flash.get(Stat.CURR_ITEMS) > 0) {
      report.put("items:1:number", flash.get(Stat.CURR_ITEMS));
      report.put("items:1:age", 0);
      report.put("items:1:mem_requested", flash.get(Stat.BYTES));
      report.put("items:1:evicted", flash.get(Stat.EVICTIONS));
      report.put("items:1:evicted_time", 0);
      report.put("items:1:outofmemory", get(ServerCounter.STORE_NO_MEMORY));
      report.put("items:1:reclaimed", flash.get(Stat.RECLAIMED));
    }
    return report;
  }

  /** Records have any size, so memcached's chunk is shown as the mean record. */
  Map<String, Object> slabs() {
    EngineStats flash = engineStats();
    long items = flash.get(Stat.CURR_ITEMS);
    long slabBytes = flash.get(Stat.LIMIT_MAXBYTES) / Math.max(1, flash.get(Stat.TOTAL_SLABS));
    long usedSlabs = flash.get(Stat.TOTAL_SLABS) - flash.get(Stat.FREE_SLABS);
    var report = new LinkedHashMap<String, Object>();
    if (items > 0) {
      long chunkBytes = Math.max(1, flash.get(Stat.BYTES) / items);
      long chunks = Math.max(items, usedSlabs * (slabBytes / chunkBytes));
      report.put("1:chunk_size", chunkBytes);
      report.put("1:chunks_per_page", slabBytes / chunkBytes);
      report.put("1:total_pages", usedSlabs);
      report.put("1:total_chunks", chunks);
      report.put("1:used_chunks", items);
      report.put("1:free_chunks", chunks - items);
      report.put("1:free_chunks_end", 0);
      for (ServerCounter counter : ServerCounter.values()) {
        if (nameOf(counter).matches(".*_hits|cmd_set|cas_badval")) {
          report.put("1:" + nameOf(counter), get(counter));
        }
      }
    }
    report.put("active_slabs", items > 0 ? 1 : 0);
    report.put("total_malloced", usedSlabs * slabBytes);
    return report;
  }

  /** One part for each connection, since there may be many thousands. */
  Iterator<Map<String, Object>> connections() {
    var listening = new LinkedHashMap<String, Object>();
    for (ListeningSocket listener : listeners) {
      listening.put(listener.id() + ":addr", listener.name());
      listening.put(listener.id() + ":state", "conn_listening");
    }
    return Stream.concat(Stream.of(listening), clients.stream().map(StatsReport::connection))
        .iterator();
  }

  private static Map<String, Object> connection(ClientSocket client) {
    long idleSeconds = TimeUnit.NANOSECONDS.toSeconds(client.idleNanos());
    var report = new LinkedHashMap<String, Object>();
    report.put(client.id() + ":addr", client.address);
    report.put(client.id() + ":listen_addr", client.listenAddress);
    report.put(client.id() + ":state", idleSeconds > 0 ? "conn_waiting" : "conn_parse_cmd");
    report.put(client.id() + ":secs_since_last_cmd", idleSeconds);
    return report;
  }

  private long get(ServerCounter counter) {
    return stats.get(counter) - baseline.getOrDefault(counter, 0L);
  }

  private EngineStats engineStats() {
    EngineStats sinceStart = engine.stats();
    var sinceReset = new EngineStats();
    for (Stat stat : Stat.values()) {
      sinceReset.add(stat, sinceStart.get(stat) - baseline.getOrDefault(stat, 0L));
    }
    return sinceReset;
  }

  private static void putProcessorTime(Map<String, Object> report) {
    String line;
    try {
      line = Files.readString(Path.of("/proc/self/stat"));
    } catch (IOException e) {
      return;
    }
    // The program's name may hold spaces, so the fields are counted from its closing bracket.
    String[] fields = line.substring(line.lastIndexOf(')') + 2).split(" ", -1);
    report.put("rusage_user", seconds(fields[11]));
    report.put("rusage_system", seconds(fields[12]));
  }

  private static String seconds(String ticks) {
    return String.format(Locale.ROOT, "%.6f", Long.parseLong(ticks) / TICKS_PER_SECOND);
  }

  private static String nameOf(Enum<?> constant) {
    return constant.name().toLowerCase(Locale.ROOT);
  }

  private static String yesOrNo(boolean yes) {
    return yes ? "yes" : "no";
  }
}
