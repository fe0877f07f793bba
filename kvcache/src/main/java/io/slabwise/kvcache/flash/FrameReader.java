package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.FrameSalvage;
import io.slabwise.kvcache.format.FrameSalvage.FrameDamage;
import io.slabwise.kvcache.format.FrameSalvage.UnlistedRange;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.KeyHash;
import io.slabwise.kvcache.format.SizeClass;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Walks a slab's frames by their summaries, at one small read a frame. Where a header or a summary
 * is damaged it reads the frame itself and salvages what it can.
 */
public final class FrameReader implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(FrameReader.class);

  /**
   * One frame. Its summary is valid until the next is asked for.
   *
   * @param damage null if its header and its summary are intact
   */
  public record SummarizedFrame(
      long offset, FrameHeader header, FrameSummary summary, @Nullable FrameDamage damage) {
    /** Whether the summary is known to list every record of the frame. */
    public boolean whole() {
      return unlisted().isEmpty();
    }

    public List<UnlistedRange> unlisted() {
      return damage == null ? List.of() : damage.unlisted();
    }

    public int records() {
      return header.records();
    }

    /** Where one of its records starts in the slab. */
    public long offsetOf(int record) {
      return offset + summary.offset(record);
    }

    /** Where it has ended at the latest. */
    public long endOf(int record) {
      long byClass = offsetOf(record) + SizeClass.bytes(summary.sizeClass(record));
      return Math.min(byClass, offset + header.frameBytes());
    }
  }

  private final FlashDrives flash;
  private final int maxFrameBytes;
  private final Memory memory;
  private final Checksum checksum;
  private @Nullable Memory salvageWindow;
  private boolean reportsDamage = true;
  private long slabSeed;
  private long offset;
  private long end;
  private @Nullable FrameHeader header;

  public FrameReader(FlashDrives flash, int maxFrameBytes) {
    int pageBytes =
        flash.drives().stream().mapToInt(drive -> drive.geometry().pageBytes()).max().orElseThrow();
    this.flash = flash;
    this.maxFrameBytes = maxFrameBytes;
    memory = Memory.allocate(FrameHeader.MAX_RECORDS * FrameSummary.ENTRY_BYTES + 3 * pageBytes);
    checksum = new Checksum(memory.buffer());
  }

  /** For a caller that reads beyond what was written, or reports damage itself. */
  public void stopReportingDamage() {
    reportsDamage = false;
  }

  /** Goes to the start of a slab, as it is now. */
  public void rewind(Slab slab) {
    slabSeed = slab.seed();
    offset = 0;
    end = slab.committedBytes();
    header = null;
  }

  /** Goes to where an earlier walk of a slab found that a frame starts. */
  public void resume(Slab slab, long frameOffset) {
    rewind(slab);
    offset = frameOffset;
  }

  /**
   * Goes to the last frame that starts at or before an offset and has its header. It looks back no
   * further than two frames can reach; beyond that there is only damage, and salvage starts there.
   */
  public void seek(Slab slab, long wanted, Runnable then) {
    rewind(slab);
    int stepBytes = Math.max(DeviceLabel.ALIGNMENT, slab.drive().geometry().pageBytes());
    offset = Math.min(end, (wanted & -stepBytes) + stepBytes);
    lookBack(slab, Math.max(0, wanted - 2L * maxFrameBytes) & -stepBytes, stepBytes, then);
  }

  public boolean hasNext() {
    return offset < end;
  }

  /** Where the next frame starts. */
  public long offset() {
    return offset;
  }

  /**
   * Takes the next frame out of bytes that the caller has read, from {@code readOffset} of the slab
   * on. Returns null, and stays where it is, unless they hold all of it with its summary intact.
   */
  public @Nullable SummarizedFrame nextIn(
      ByteBuffer read, Checksum sums, long readOffset, int readBytes) {
    if (offset < readOffset || offset + FrameHeader.BYTES > readOffset + readBytes) {
      return null;
    }
    int at = (int) (offset - readOffset);
    int seed = Checksum.seed(slabSeed, offset);
    FrameHeader frame = FrameHeader.read(read, sums, at, seed);
    if (frame == null || frame.frameBytes() > Math.min(readBytes - at, end - offset)) {
      return null;
    }
    int start = at + frame.frameBytes() - frame.summaryBytes();
    if ((sums.of(start, frame.summaryBytes()) ^ seed) != frame.summaryChecksum()) {
      return null;
    }
    var found = new SummarizedFrame(offset, frame, new FrameSummary(read, start), null);
    header = null;
    offset += frame.frameBytes();
    return found;
  }

  public void next(Slab slab, Consumer<SummarizedFrame> then) {
    if (header != null) {
      readSummary(slab, header, then);
      return;
    }
    flash.read(
        slab,
        offset,
        memory,
        slab.drive().geometry().pageBytes(),
        ok -> {
          FrameHeader first = ok ? headerAt(0, offset) : null;
          if (first == null) {
            salvage(slab, then);
          } else {
            readSummary(slab, first, then);
          }
        });
  }

  @Override
  public void close() {
    memory.close();
    if (salvageWindow != null) {
      salvageWindow.close();
    }
  }

  private void lookBack(Slab slab, long least, int stepBytes, Runnable then) {
    if (offset <= least || slab.seed() != slabSeed) {
      then.run();
      return;
    }
    int bytes = (int) Math.min(offset - least, memory.buffer().capacity() & -stepBytes);
    offset -= bytes;
    flash.read(
        slab,
        offset,
        memory,
        bytes,
        ok -> {
          for (int at = bytes - stepBytes; ok && at >= 0; at -= stepBytes) {
            header = headerAt(at, offset + at);
            if (header != null) {
              offset += at;
              then.run();
              return;
            }
          }
          lookBack(slab, least, stepBytes, then);
        });
  }

  private void readSummary(Slab slab, FrameHeader frame, Consumer<SummarizedFrame> then) {
    int pageBytes = slab.drive().geometry().pageBytes();
    long frameEnd = offset + frame.frameBytes();
    long from = (frameEnd - frame.summaryBytes()) & -pageBytes;
    int endAt = (int) (frameEnd - from);
    boolean more = frameEnd < end;
    flash.read(
        slab,
        from,
        memory,
        endAt + (more ? pageBytes : 0),
        ok -> {
          int start = endAt - frame.summaryBytes();
          int seed = Checksum.seed(slabSeed, offset);
          if (!ok || (checksum.of(start, frame.summaryBytes()) ^ seed) != frame.summaryChecksum()) {
            salvage(slab, then);
            return;
          }
          var found =
              new SummarizedFrame(offset, frame, new FrameSummary(memory.buffer(), start), null);
          header = more ? headerAt(endAt, frameEnd) : null;
          offset = frameEnd;
          then.accept(found);
        });
  }

  private @Nullable FrameHeader headerAt(int at, long frameOffset) {
    var found =
        FrameHeader.read(memory.buffer(), checksum, at, Checksum.seed(slabSeed, frameOffset));
    return found != null && frameOffset + found.frameBytes() <= end ? found : null;
  }

  private void salvage(Slab slab, Consumer<SummarizedFrame> then) {
    int unitBytes = slab.drive().geometry().writeUnitBytes();
    int bytes =
        (int) Math.min(end - offset, ByteSizes.roundUp(maxFrameBytes, unitBytes) + unitBytes);
    Memory window = Memory.allocate(bytes);
    salvageWindow = window;
    flash.readAroundBadPages(
        slab,
        offset,
        window,
        bytes,
        answered -> {
          var hash = new KeyHash(slab.drive().identity().secret());
          // A chain's one record starts within a granule. Each wrong guess costs a long checksum.
          int lastStart = slab.isChain() ? DeviceLabel.ALIGNMENT : bytes;
          var salvage = new FrameSalvage(window.buffer(), slabSeed, offset, lastStart, hash);
          window.close();
          if (answered && reportsDamage) {
            LOG.warn("The frame at offset {} of {} is damaged; {}", offset, slab, salvage.damage());
            flash.stats().increment(Stat.CHECKSUM_ERRORS);
          }
          var found =
              new SummarizedFrame(offset, salvage.header(), salvage.summary(), salvage.damage());
          header = null;
          offset += found.header.frameBytes();
          then.accept(found);
        });
  }
}
