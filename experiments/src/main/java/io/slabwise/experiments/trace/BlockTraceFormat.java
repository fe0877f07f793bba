package io.slabwise.experiments.trace;

import io.slabwise.experiments.trace.BlockAccess.BlockAccessKind;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;

/** The kinds of block trace. */
public enum BlockTraceFormat {
  /** Nanoseconds, device, start sector, sectors, and 0 to write or 1 to read. */
  MQSIM,
  /** The same columns, with milliseconds, and flags in hexadecimal whose lowest bit means read. */
  DISKSIM,
  /** Microsoft Research Cambridge's CSV. */
  MSR,
  /** What blkparse prints by default. */
  BLKPARSE;

  static final int SECTOR_BYTES = 512;
  static final long MAX_OFFSET = 1L << 60;
  static final long MAX_BYTES = 1L << 32;

  public TraceReader<BlockAccess> read(TraceFile file) {
    return switch (this) {
      case MQSIM -> sectors(file, 1, Pattern.compile("[01]"), "0 to write or 1 to read");
      case DISKSIM ->
          sectors(file, 1_000_000, Pattern.compile("\\p{XDigit}{1,7}"), "hexadecimal flags");
      case MSR -> msr(file);
      case BLKPARSE -> new BlkparseTraceReader(file);
    };
  }

  private static TraceReader<BlockAccess> sectors(
      TraceFile file, long unitNanos, Pattern types, String typesMeaning) {
    var names = List.of("time", "device", "sector", "size", "type");
    var rows = new TraceRowReader(file, new TraceColumns(names, names));
    int[] at = names.stream().mapToInt(rows::column).toArray();
    return () -> {
      if (!rows.next()) {
        return null;
      } else if (!types.matcher(rows.text(at[4])).matches()) {
        throw rows.bad(at[4], typesMeaning);
      }
      return new BlockAccess(
          Integer.parseInt(rows.text(at[4]), 16) % 2 == 1
              ? BlockAccessKind.READ
              : BlockAccessKind.WRITE,
          Long.toString(rows.whole(at[1], Integer.MAX_VALUE)),
          rows.whole(at[2], MAX_OFFSET / SECTOR_BYTES) * SECTOR_BYTES,
          rows.whole(at[3], MAX_BYTES / SECTOR_BYTES) * SECTOR_BYTES,
          rows.nanos(at[0], unitNanos));
    };
  }

  private static TraceReader<BlockAccess> msr(TraceFile file) {
    var order =
        List.of("Timestamp", "Hostname", "DiskNumber", "Type", "Offset", "Size", "ResponseTime");
    var rows = new TraceRowReader(file, new TraceColumns(order.subList(0, 6), order));
    int[] at = order.stream().mapToInt(rows::column).toArray();
    return () -> {
      if (!rows.next()) {
        return null;
      }
      BlockAccessKind kind =
          switch (rows.text(at[3]).toLowerCase(Locale.ROOT)) {
            case "read" -> BlockAccessKind.READ;
            case "write" -> BlockAccessKind.WRITE;
            default -> throw rows.bad(at[3], "Read or Write");
          };
      return new BlockAccess(
          kind,
          rows.text(at[1]) + "/" + rows.whole(at[2], Integer.MAX_VALUE),
          rows.whole(at[4], MAX_OFFSET),
          rows.whole(at[5], MAX_BYTES),
          rows.nanos(at[0], 100));
    };
  }
}
