package io.slabwise.experiments.trace;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.slabwise.experiments.trace.CacheAccess.CacheAccessKind;
import io.slabwise.kvcache.engine.ConfigException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeSet;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/** A cache trace in delimited text. The formats differ only in what they call their columns. */
final class CsvTraceReader implements TraceReader<CacheAccess> {
  /** What a column can mean. Only the key is needed. */
  static final List<String> ROLES =
      List.of("key", "size", "op", "time", "ttl", "count", "key_size");

  private static final long MAX_BYTES = 1 << 30;

  private final TraceRowReader rows;
  private final int key;
  private final int size;
  private final int op;
  private final int time;
  private final int ttl;
  private final int count;
  private final int keySize;
  private @Nullable CacheAccess current;
  private long repeatsLeft;

  /** The names map a role to its column. Any other column is named after its role. */
  private CsvTraceReader(TraceFile file, TraceColumns columns, Map<String, String> names) {
    rows = new TraceRowReader(file, columns);
    ToIntFunction<String> find = role -> rows.column(names.getOrDefault(role, role));
    key = find.applyAsInt("key");
    size = find.applyAsInt("size");
    op = find.applyAsInt("op");
    time = find.applyAsInt("time");
    ttl = find.applyAsInt("ttl");
    count = find.applyAsInt("count");
    keySize = find.applyAsInt("key_size");
  }

  static CsvTraceReader twitter(TraceFile file) {
    var order =
        List.of("timestamp", "key", "key_size", "value_size", "client_id", "operation", "ttl");
    var columns = new TraceColumns(List.of("timestamp", "key", "value_size", "operation"), order);
    return new CsvTraceReader(
        file, columns, Map.of("time", "timestamp", "size", "value_size", "op", "operation"));
  }

  static CsvTraceReader cacheLib(TraceFile file) {
    return new CsvTraceReader(
        file,
        TraceColumns.headed("key", "op", "op_count", "size"),
        Map.of("time", "op_time", "count", "op_count"));
  }

  static CsvTraceReader csv(TraceFile file, Map<String, String> names) {
    if (!ROLES.containsAll(names.keySet())) {
      throw new ConfigException("--columns has an unknown role; use " + String.join(", ", ROLES));
    }
    var required = new TreeSet<>(names.values());
    required.add(names.getOrDefault("key", "key"));
    return new CsvTraceReader(file, TraceColumns.headed(required.toArray(String[]::new)), names);
  }

  @Override
  public @Nullable CacheAccess next() {
    while (repeatsLeft == 0) {
      if (!rows.next()) {
        return null;
      }
      current = parse();
      repeatsLeft = count < 0 ? 1 : rows.whole(count, Integer.MAX_VALUE);
    }
    repeatsLeft--;
    return current;
  }

  private CacheAccess parse() {
    CacheAccessKind kind = op < 0 ? CacheAccessKind.GET : kind();
    String name = rows.text(key);
    int valueBytes = CacheAccess.UNKNOWN;
    if (size >= 0 && !(kind == CacheAccessKind.DELETE && rows.isEmpty(size))) {
      valueBytes = (int) rows.whole(size, MAX_BYTES);
      kind = kind == CacheAccessKind.GET && valueBytes == 0 ? CacheAccessKind.GET_ONLY : kind;
      // Anonymised keys are shorter than the real ones. The value makes up the difference.
      valueBytes +=
          keySize < 0
              ? 0
              : (int) Math.max(0, rows.whole(keySize, 1 << 16) - name.getBytes(UTF_8).length);
    }
    return new CacheAccess(
        kind,
        name,
        valueBytes,
        time < 0 ? CacheAccess.UNKNOWN : rows.nanos(time, 1_000_000_000),
        rows.isEmpty(ttl) ? 0 : (int) Math.min(rows.whole(ttl, 0xffff_ffffL), Integer.MAX_VALUE));
  }

  /** Memcached's verbs, CacheLib's, and for block traces SCSI's opcodes in hexadecimal. */
  private CacheAccessKind kind() {
    return switch (rows.text(op).toLowerCase(Locale.ROOT)) {
      case "get", "gets", "get_lease", "read", "r", "28", "88" -> CacheAccessKind.GET;
      case "set", "set_lease", "put", "write", "w", "2a", "8a" -> CacheAccessKind.SET;
      case "add" -> CacheAccessKind.ADD;
      case "replace", "cas" -> CacheAccessKind.REPLACE;
      case "append", "prepend" -> CacheAccessKind.APPEND;
      case "incr", "decr" -> CacheAccessKind.MODIFY;
      case "delete", "del" -> CacheAccessKind.DELETE;
      default ->
          throw rows.bad(op, "a memcached command such as get, set or delete, or read or write");
    };
  }
}
