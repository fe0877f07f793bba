package io.slabwise.kvcache.recovery;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FrameReader;
import io.slabwise.kvcache.flash.FrameReader.SummarizedFrame;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.CompressionDictionary;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.FrameSalvage.FrameDamage;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.journal.JournalReader.EntryVisitor;
import io.slabwise.kvcache.journal.StateFile;
import io.slabwise.kvcache.journal.StateFileStore;
import io.slabwise.kvcache.recovery.JournalRemains.JournalExtent;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.IoLoop;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One device that is being salvaged. It shows every intact record with what the journal still says
 * of it, as often as it is asked to, and never writes.
 */
public final class SalvageSource implements AutoCloseable {
  /** The journal is read once for each batch of slabs whose tombstones and touches fit in this. */
  private static final long BATCH_BYTES = 32 * MIB;

  private static final int BYTES_PER_TOUCH = 80;
  private static final int BYTES_PER_SLAB = 200;

  /** What is known of a record. */
  public enum RecordStanding {
    CERTAIN,
    /** A lost part of the journal may have had its tombstone, or a touch. */
    DOUBTFUL,
    DEAD
  }

  /** Is shown a record in place, and its expiry as a Unix time. It may drive the loop. */
  @FunctionalInterface
  public interface RecordVisitor {
    void visit(ByteBuffer in, int at, long expirySeconds, RecordStanding standing);
  }

  /**
   * What a reading met of damage.
   *
   * @param records those that are known to be gone, and not known to have been dead
   * @param uncountedBytes where nothing tells how many records there were
   */
  public record SourceLosses(long records, long uncountedBytes) {}

  /** The dead cells of a slab's filling, and the expiry times of its touched ones. */
  private record RecordChanges(BitSet dead, Map<Long, Long> touched) {}

  private final FlashDrives flash;
  private final Drive drive;
  private final SalvageProgress progress;
  private final SlabWindow window;
  private final JournalRemains journal;
  private final SalvagedSlabs slabs;
  private long lostRecords;
  private long uncountedBytes;

  /** {@code labelled} is from any of its labels. It counts if no slab has its first one left. */
  public SalvageSource(
      Device device,
      DeviceIdentity labelled,
      IoLoop loop,
      StateFileStore states,
      SalvageProgress progress) {
    this.progress = progress;
    progress.begin("Looking for the journal of " + device.name());
    DeviceSurvey survey = DeviceSurvey.of(device, loop);
    if (survey.identity() != null) {
      survey.requireUsable();
      survey.extendIfCut();
    }
    DeviceIdentity identity = Objects.requireNonNullElse(survey.identity(), labelled);
    DeviceSetCheck.requireSlabSize(device.name(), identity, device.geometry().slabBytes());
    device.resize(identity.totalBytes());
    flash = new FlashDrives(List.of(device), List.of(identity), loop);
    drive = flash.drives().get(0);
    window = new SlabWindow(flash);
    var state = new StateFile(states, device, identity);
    journal = new JournalRemains(drive, window, state, progress);
    slabs = new SalvagedSlabs(drive, window, journal, survey, state);
  }

  /** Works out which fillings count on each device of a cache. It must come before any reading. */
  public static void settle(List<SalvageSource> all, long nowSeconds) {
    for (SalvageSource source : all) {
      if (source.slabs.get(JournalFact.RUN) < highest(all, JournalFact.SERVED_RUN)) {
        source.slabs.doubtEnd();
      }
      if (source.slabs.hasGap()) {
        source.progress.begin(
            "Working out from its frames what the slabs of %s hold"
                .formatted(source.drive.device().name()));
      }
      source.slabs.settle(highest(all, JournalFact.FLUSHES), nowSeconds, source.progress);
    }
  }

  public static long highest(List<SalvageSource> all, JournalFact fact) {
    return all.stream().mapToLong(source -> source.slabs.get(fact)).max().orElse(0);
  }

  public DeviceIdentity identity() {
    return drive.identity();
  }

  /** The Unix time of a flush that was ordered for later, or 0. */
  public long flushAtSeconds() {
    return slabs.toUnix(slabs.get(JournalFact.FLUSH_AT_SECONDS));
  }

  public int unknownSlabs() {
    return slabs.unknownSlabs();
  }

  public boolean hasWholeJournal() {
    return !slabs.hasGap();
  }

  public @Nullable CompressionDictionary dictionary() {
    return slabs.dictionary();
  }

  /** Reads the slabs that may hold records of these standings, newest first, and shows those. */
  public SourceLosses read(Set<RecordStanding> wanted, RecordVisitor visitor) {
    lostRecords = slabs.brokenChains();
    uncountedBytes = 0;
    RecordVisitor filter =
        (in, at, expirySeconds, standing) -> {
          if (wanted.contains(standing)) {
            visitor.visit(in, at, slabs.toUnix(expirySeconds), standing);
          }
        };
    try (var ordered = new SlabsNewestFirst(drive.slabs());
        var frames = new FrameReader(flash, SlabWindow.USUAL_BYTES)) {
      frames.stopReportingDamage();
      for (int done = 0; done < ordered.size(); ) {
        for (var slab : changesOfNextBatch(ordered.subList(done, ordered.size())).entrySet()) {
          progress.reach(done++, ordered.size());
          if (wanted.contains(RecordStanding.DEAD) || wanted.contains(standingOf(slab.getKey()))) {
            readSlab(slab.getKey(), slab.getValue(), frames, filter);
          }
        }
      }
    }
    return new SourceLosses(lostRecords, uncountedBytes);
  }

  @Override
  public void close() {
    window.close();
    flash.close();
  }

  private RecordStanding standingOf(Slab slab) {
    return slabs.hasEnded(slab)
        ? RecordStanding.DEAD
        : slabs.isDoubtful(slab) ? RecordStanding.DOUBTFUL : RecordStanding.CERTAIN;
  }

  private Map<Slab, RecordChanges> changesOfNextBatch(List<Slab> rest) {
    var batch = new LinkedHashMap<Slab, RecordChanges>();
    long cells = JournalEntry.cell(flash.slabBytes());
    for (long bytes = 0; batch.size() < rest.size() && bytes < BATCH_BYTES; ) {
      Slab slab = rest.get(batch.size());
      var dead = new BitSet(slabs.hasTombstones(slab) ? (int) cells : 0);
      batch.put(slab, new RecordChanges(dead, new HashMap<>()));
      bytes +=
          BYTES_PER_SLAB
              + dead.size() / Byte.SIZE
              + Math.min(cells, slabs.touches(slab)) * BYTES_PER_TOUCH;
    }
    EntryVisitor visitor =
        (sequence, entry) -> {
          RecordChanges changes = batch.get(drive.slabNamedBy(sequence, entry[0]));
          long cell = Math.min(cells, JournalEntry.low(entry[0]));
          if (changes != null && JournalEntry.type(entry[0]) == JournalEntry.TOUCH) {
            changes.touched.put(cell, entry[1]);
          } else if (changes != null) {
            long end = JournalEntry.type(entry[0]) == JournalEntry.TOMBSTONE ? cell + 1 : entry[1];
            changes.dead.set((int) cell, (int) ByteSizes.clamp(end, cell, cells));
          }
        };
    JournalExtent now = journal.visit(visitor);
    if (now.lastGapEnd() > slabs.extent().lastGapEnd() || now.end() < slabs.extent().end()) {
      throw new DeviceException(
          "the journal of %s could not be read twice; copy the device to a file, and salvage that"
              .formatted(drive.device().name()));
    }
    return batch;
  }

  private void readSlab(
      Slab slab, RecordChanges changes, FrameReader frames, RecordVisitor visitor) {
    frames.rewind(slab);
    while (frames.hasNext()) {
      long offset = frames.offset();
      ByteBuffer span =
          window.read(
              slab, offset, (int) Math.min(SlabWindow.USUAL_BYTES, slab.committedBytes() - offset));
      var checksum = new Checksum(span);
      for (SummarizedFrame frame;
          (frame = frames.nextIn(span, checksum, offset, span.limit())) != null; ) {
        show(slab, frame, span, offset, changes, visitor);
      }
      if (frames.offset() == offset) {
        // The frame is damaged, or longer than the span.
        var found = new ArrayList<SummarizedFrame>();
        frames.next(slab, found::add);
        flash.loop().runUntil(() -> !found.isEmpty());
        int bytes = found.get(0).header().frameBytes();
        countUnlisted(slab, found.get(0));
        show(
            slab,
            found.get(0),
            bytes <= span.limit() ? span : window.read(slab, offset, bytes),
            offset,
            changes,
            visitor);
      }
    }
  }

  private void countUnlisted(Slab slab, SummarizedFrame frame) {
    FrameDamage damage = frame.damage();
    if (damage == null || frame.whole() || slabs.hasEnded(slab)) {
      return;
    }
    int frameBytes = frame.header().frameBytes();
    boolean hasNextFrame =
        frameBytes <= SlabWindow.USUAL_BYTES && frame.offset() + frameBytes < slab.committedBytes();
    if (damage.records() != FrameDamage.UNKNOWN) {
      lostRecords += Math.max(0, damage.records() - damage.intactRecords());
    } else if (frame.offset() < slabs.sureBytes(slab) || frame.records() > 0 || hasNextFrame) {
      // Anywhere else, the filling may simply have ended.
      uncountedBytes +=
          frame.unlisted().stream().mapToLong(range -> range.end() - range.start()).sum();
    }
  }

  private void show(
      Slab slab,
      SummarizedFrame frame,
      ByteBuffer span,
      long spanOffset,
      RecordChanges changes,
      RecordVisitor visitor) {
    var checksum = new Checksum(span);
    for (int record = 0; record < frame.records(); record++) {
      long offset = frame.offsetOf(record);
      long cell = JournalEntry.cell(offset);
      int at = (int) (offset - spanOffset);
      RecordStanding standing =
          changes.dead.get((int) cell) ? RecordStanding.DEAD : standingOf(slab);
      if (RecordLayout.isIntact(
          span, checksum, at, span.limit(), Checksum.seed(slab.seed(), offset))) {
        visitor.visit(
            span,
            at,
            changes.touched.getOrDefault(cell, RecordLayout.expirySeconds(span, at)),
            standing);
      } else if (standing != RecordStanding.DEAD) {
        lostRecords++;
      }
    }
  }
}
