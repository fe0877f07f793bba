package io.slabwise.experiments.trace;

import io.slabwise.experiments.trace.CacheAccess.CacheAccessKind;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** The kinds of cache trace. */
public enum CacheTraceFormat {
  /** One key on each line. */
  KEYS,
  INT32BE,
  INT64BE,
  /** Twitter's cache-trace. */
  TWITTER,
  /** CacheLib's key-value CSV. */
  CACHELIB,
  /** libCacheSim's binary records. */
  ORACLEGENERAL,
  /** Any delimited text with a header. */
  CSV;

  private static final int SAMPLE_LINES = 50;

  /** The format of a text trace, where its first lines leave no doubt. Binary ones have no mark. */
  public static CacheTraceFormat of(Path path) {
    try (var file = new TraceFile(path)) {
      if (!Files.isRegularFile(path)) {
        throw file.error("a pipe cannot be looked into first; name its --format");
      }
      var lines = new TraceLineReader(file);
      boolean onlyKeys = true;
      for (String line = lines.next();
          line != null && lines.number() <= SAMPLE_LINES;
          line = lines.next()) {
        List<String> fields =
            Arrays.stream(TraceLineReader.trim(line).split("[,;|\\t]", -1))
                .map(TraceColumns::normal)
                .toList();
        if (fields.contains("key") && fields.size() > 1) {
          return fields.contains("opcount")
              ? CACHELIB
              : fields.contains("valuesize") ? TWITTER : CSV;
        }
        onlyKeys &= fields.size() == 1 && !TraceLineReader.trim(line).contains(" ");
      }
      if (!onlyKeys) {
        throw file.error(
            "it is neither a key on each line nor a table with a column called key; name its --format");
      }
      return KEYS;
    }
  }

  /** The columns give each {@link CsvTraceReader#ROLES role} its name in a CSV's header. */
  public TraceReader<CacheAccess> read(TraceFile file, Map<String, String> columns) {
    return switch (this) {
      case KEYS -> keys(new TraceLineReader(file));
      case INT32BE ->
          new BinaryTraceReader(
              file, 4, in -> CacheAccess.get(Integer.toString(in.getInt()), CacheAccess.UNKNOWN));
      case INT64BE ->
          new BinaryTraceReader(
              file, 8, in -> CacheAccess.get(Long.toString(in.getLong()), CacheAccess.UNKNOWN));
      case ORACLEGENERAL -> new BinaryTraceReader(file, 24, CacheTraceFormat::oracleGeneral);
      case TWITTER -> CsvTraceReader.twitter(file);
      case CACHELIB -> CsvTraceReader.cacheLib(file);
      case CSV -> CsvTraceReader.csv(file, columns);
    };
  }

  private static TraceReader<CacheAccess> keys(TraceLineReader lines) {
    return () -> {
      for (String line = lines.next(); line != null; line = lines.next()) {
        String key = TraceLineReader.trim(line);
        if (!key.isEmpty()) {
          return CacheAccess.get(key, CacheAccess.UNKNOWN);
        }
      }
      return null;
    };
  }

  /**
   *
   *
   * <pre>
   * 0         4     12           16            24
   * | seconds | key | valueBytes | next access |   little-endian
   * </pre>
   */
  private static CacheAccess oracleGeneral(ByteBuffer record) {
    record.order(ByteOrder.LITTLE_ENDIAN);
    return new CacheAccess(
        CacheAccessKind.GET,
        Long.toUnsignedString(record.getLong(4)),
        (int) Math.min(Integer.toUnsignedLong(record.getInt(12)), Integer.MAX_VALUE),
        TimeUnit.SECONDS.toNanos(Integer.toUnsignedLong(record.getInt(0))),
        0);
  }
}
