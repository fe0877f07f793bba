package io.slabwise.experiments.trace;

import io.slabwise.experiments.trace.BlockAccess.BlockAccessKind;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The requests that blkparse shows as issued to the driver, with action D. Its other events are
 * other moments of the same requests, and its summary is not events at all.
 *
 * <pre>
 * device cpu sequence seconds     pid action rwbs sector + sectors [process]
 * 8,0    3   11       0.009507758 697 D      WS   223490 + 8       [kjournald]
 * </pre>
 */
final class BlkparseTraceReader implements TraceReader<BlockAccess> {
  private static final Pattern EVENT_START = Pattern.compile("\\d+,\\d*(\\s|$)");
  private static final Pattern EVENT =
      Pattern.compile(
          "(\\d+,\\d+)\\s+\\d+\\s+\\d+\\s+(\\d{1,9})\\.(\\d{9})\\s+\\d+\\s+([A-Za-z]+)\\s+([A-Za-z]+)\\s*(.*)");
  private static final Pattern RANGE =
      Pattern.compile("(\\d{1,15})\\s+\\+\\s+(\\d{1,7})\\s+[\\[(].*");

  /** A flush or a passthrough command: perhaps a byte count, but no range. */
  private static final Pattern NO_RANGE = Pattern.compile("(\\d+\\s+)?[\\[(].*");

  private final TraceLineReader lines;

  BlkparseTraceReader(TraceFile file) {
    lines = new TraceLineReader(file);
  }

  @Override
  public @Nullable BlockAccess next() {
    for (String line = lines.next(); line != null; line = lines.next()) {
      line = TraceLineReader.trim(line);
      if (!EVENT_START.matcher(line).lookingAt()) {
        continue;
      }
      Matcher event = EVENT.matcher(line);
      if (!event.matches()) {
        throw lines.error(
            "the event is cut or not in blkparse's default format; mend or remove the line");
      } else if (event.group(4).equalsIgnoreCase("D")
          && !NO_RANGE.matcher(event.group(6)).matches()) {
        return issued(event);
      }
    }
    return null;
  }

  private BlockAccess issued(Matcher event) {
    Matcher range = RANGE.matcher(event.group(6));
    String rwbs = event.group(5).toUpperCase(Locale.ROOT);
    if (!range.matches() || !rwbs.matches(".*[DWR].*")) {
      throw lines.error(
          "expected R, W or D and \"sector + count [process]\"; mend or remove the line");
    }
    return new BlockAccess(
        rwbs.contains("D")
            ? BlockAccessKind.TRIM
            : rwbs.contains("W") ? BlockAccessKind.WRITE : BlockAccessKind.READ,
        event.group(1),
        Long.parseLong(range.group(1)) * BlockTraceFormat.SECTOR_BYTES,
        Long.parseLong(range.group(2)) * BlockTraceFormat.SECTOR_BYTES,
        Long.parseLong(event.group(2) + event.group(3)));
  }
}
