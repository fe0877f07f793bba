package io.slabwise.kvcache.recovery;

import static io.slabwise.kvcache.format.ByteSizes.KIB;
import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FrameReader.SummarizedFrame;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ChainLayout;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.FrameSalvage.UnlistedRange;
import io.slabwise.kvcache.format.JournalFact;
import io.slabwise.kvcache.format.KeyHash;
import io.slabwise.kvcache.format.KeyText;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.journal.HeapStateFiles;
import io.slabwise.kvcache.journal.JournalSlab;
import io.slabwise.kvcache.journal.StateFile;
import io.slabwise.kvcache.journal.StateFileStore;
import io.slabwise.kvcache.recovery.Inspection.DamageKind;
import io.slabwise.kvcache.recovery.Inspection.DamagedPlace;
import io.slabwise.kvcache.recovery.Inspection.InspectedSlab;
import io.slabwise.kvcache.recovery.Inspection.SlabUse;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Reads a device as recovery would, and every record besides. It never writes. */
public final class DeviceInspector {
  private static final long SCRATCH_BYTES = 64 * MIB;

  private interface ReplayReader<T> {
    T read(FlashDrives flash, JournalReplay replay, TombstoneLists tombstones, DeviceSurvey survey);
  }

  private final FlashDrives flash;
  private final Drive drive;
  private final long[] writtenBytes;
  private final long[] liveBytes;
  private final List<DamagedPlace> places = new ArrayList<>();
  private long items;
  private long checkedRecords;
  private long damagedRecords;
  private long damagedLabels;

  private DeviceInspector(FlashDrives flash) {
    this.flash = flash;
    drive = flash.drives().get(0);
    writtenBytes = new long[drive.slabs().size()];
    liveBytes = new long[drive.slabs().size()];
  }

  public static Inspection inspect(Device device, IoLoop loop, StateFileStore states) {
    return replay(
        device,
        loop,
        states,
        (flash, replay, tombstones, survey) ->
            new DeviceInspector(flash).inspect(replay, tombstones, survey.version()));
  }

  /** That of the device's last run, or 0 if none came to serve. It reads only the journal. */
  public static int itemLimitBytes(Device device, IoLoop loop, StateFileStore states) {
    return replay(
        device,
        loop,
        states,
        (flash, replay, tombstones, survey) -> (int) replay.get(JournalFact.MAX_ITEM_BYTES));
  }

  /**
   * Whether the journal allows that the slabs before the first label were erased. If they were in
   * use, someone else has written over them. It reads only the journal.
   */
  public static boolean mayHaveErasedItsStart(Device device, IoLoop loop) {
    return replay(
        device,
        loop,
        new HeapStateFiles(),
        (flash, replay, tombstones, survey) -> mayHaveErasedItsStart(replay, survey));
  }

  private static boolean mayHaveErasedItsStart(JournalReplay replay, DeviceSurvey survey) {
    // A running cache may erase ahead of its journal. A damaged store is never written to.
    if (Guarantees.mayEvictIn(replay.drive().identity().mode())) {
      if (replay.get(JournalFact.RUNNING) != 0) {
        return true;
      }
      if (replay.isDamaged()) {
        return false;
      }
    }
    DeviceLabel first = survey.firstLabel();
    List<Slab> inUse =
        replay.drive().slabs().stream()
            .filter(slab -> first == null || slab.number() < first.slab())
            .filter(slab -> slab.generation() != 0 || slab.link() != null)
            .limit(2)
            .toList();
    // One slab further in may just have a bad first page.
    return inUse.isEmpty() || (inUse.size() == 1 && inUse.get(0).number() > 0);
  }

  private static <T> T replay(
      Device device, IoLoop loop, StateFileStore states, ReplayReader<T> reader) {
    DeviceSurvey survey = DeviceSurvey.of(device, loop);
    survey.requireUsable();
    DeviceIdentity identity = survey.identity();
    if (identity == null) {
      throw new ConfigException(
          device.name() + " is blank; 'slabwise serve' or 'slabwise format' formats it");
    }
    DeviceSetCheck.requireSlabSize(device.name(), identity, device.geometry().slabBytes());
    survey.extendIfCut();
    device.resize(identity.totalBytes());
    var state = new StateFile(states, device, identity);
    try (var flash = new FlashDrives(List.of(device), List.of(identity), loop);
        var tombstones = new TombstoneLists(flash, SCRATCH_BYTES)) {
      var replay = new JournalReplay(flash, flash.drives().get(0), survey, state, tombstones);
      return reader.read(flash, replay, tombstones, survey);
    }
  }

  private Inspection inspect(JournalReplay replay, TombstoneLists tombstones, int version) {
    int maxRecordBytes = RecordLayout.bytesFor(KIB, (int) replay.get(JournalFact.MAX_ITEM_BYTES));
    int maxFrameBytes =
        Math.max(
            FrameHeader.MAX_SHARED_BYTES,
            FrameHeader.bytesAround(maxRecordBytes, DeviceLabel.ALIGNMENT));
    RecoveredDrive recovered = replay.keep();
    try (var scan = new FrameScan(flash, tombstones, maxFrameBytes)) {
      scan.run(recovered, this::check);
    }
    drive.slabs().stream().filter(slab -> slab.generation() != 0).forEach(this::checkExtent);
    places.sort(
        Comparator.comparingInt(DamagedPlace::slab).thenComparingLong(DamagedPlace::offset));
    Map<Slab, Long> journalBytes =
        recovered.journalSlabs().stream()
            .collect(Collectors.toMap(JournalSlab::slab, JournalSlab::bytes));
    List<InspectedSlab> slabs =
        drive.slabs().stream().map(slab -> factsOf(slab, journalBytes)).toList();
    return new Inspection(
        drive.device().name(),
        drive.device().description(),
        version,
        drive.identity().mode(),
        drive.geometry(),
        drive.writeStreams(),
        replay.get(JournalFact.RUNNING) == 0,
        replay.hasStateFile(),
        replay.isDamaged(),
        items,
        slabs.stream().mapToLong(InspectedSlab::liveBytes).sum(),
        checkedRecords,
        damagedRecords,
        damagedLabels + flash.stats().get(Stat.CHECKSUM_ERRORS),
        places,
        slabs);
  }

  private boolean check(Slab slab, SummarizedFrame frame, TombstoneBitmap tombstones) {
    int frameBytes = frame.header().frameBytes();
    try (Memory memory = Memory.allocate(frameBytes)) {
      flash.await(done -> flash.readAroundBadPages(slab, frame.offset(), memory, frameBytes, done));
      var checksum = new Checksum(memory.buffer());
      boolean hasLabel = DeviceLabel.read(memory.buffer(), checksum, 0) != null;
      damagedLabels += hasLabel ? 0 : 1;
      if (!frame.whole()) {
        UnlistedRange longest =
            Collections.max(
                frame.unlisted(), Comparator.comparingLong(range -> range.end() - range.start()));
        note(slab, longest.start(), DamageKind.UNLISTED_RECORDS, null);
      } else if (!hasLabel || frame.damage() != null) {
        note(slab, frame.offset(), DamageKind.METADATA, null);
      }
      for (int record = 0; record < frame.records(); record++) {
        int at = frame.summary().offset(record);
        long offset = frame.offsetOf(record);
        boolean isDead = tombstones.isDead(offset);
        checkedRecords++;
        int seed = Checksum.seed(slab.seed(), offset);
        if (!RecordLayout.isIntact(memory.buffer(), checksum, at, frameBytes, seed)) {
          damagedRecords++;
          String key = keyIfReadable(memory.buffer(), at, frame.summary().hash(record));
          note(slab, offset, isDead ? DamageKind.DEAD_RECORD : DamageKind.ITEM, key);
        } else if (!isDead) {
          items++;
          countLive(slab, RecordLayout.bytes(memory.buffer(), at));
        }
      }
    }
    return true;
  }

  private @Nullable String keyIfReadable(ByteBuffer frame, int at, long hash) {
    byte[] key = new byte[RecordLayout.MAX_KEY_BYTES];
    return new KeyHash(drive.identity().secret()).isOfRecord(hash, frame, at)
        ? KeyText.of(key, RecordLayout.copyKey(frame, at, key))
        : null;
  }

  private void note(Slab slab, long offset, DamageKind kind, @Nullable String key) {
    if (places.size() < Inspection.MAX_PLACES) {
      places.add(new DamagedPlace(slab.number(), offset, kind, key));
    }
  }

  /** Notes what is written to a slab and to the parts of its chain, and checks their labels. */
  private void checkExtent(Slab slab) {
    ChainLayout layout = drive.chainLayout();
    writtenBytes[slab.number()] = Math.min(slab.committedBytes(), layout.slabBytes());
    int position = 0;
    for (Slab part : slab.parts()) {
      writtenBytes[part.number()] =
          (long) layout.labelBytes() + layout.bytesAt(++position, slab.committedBytes());
      try (Memory memory = Memory.allocate(layout.labelBytes())) {
        flash.await(done -> flash.read(part, 0, memory, layout.labelBytes(), done));
        var checksum = new Checksum(memory.buffer());
        if (DeviceLabel.read(memory.buffer(), checksum, 0) == null) {
          damagedLabels++;
          note(part, 0, DamageKind.METADATA, null);
        }
      }
    }
  }

  private void countLive(Slab slab, int recordBytes) {
    liveBytes[slab.number()] += drive.chainLayout().bytesAt(0, recordBytes);
    int position = 0;
    for (Slab part : slab.parts()) {
      liveBytes[part.number()] += drive.chainLayout().bytesAt(++position, recordBytes);
    }
  }

  private InspectedSlab factsOf(Slab slab, Map<Slab, Long> journalBytes) {
    if (journalBytes.containsKey(slab)) {
      return new InspectedSlab(SlabUse.JOURNAL, journalBytes.get(slab), 0, slab.erases());
    }
    SlabUse use =
        slab.generation() != 0 || slab.link() != null
            ? SlabUse.RECORDS
            : slab.isBad() ? SlabUse.BAD : SlabUse.FREE;
    return new InspectedSlab(
        use, writtenBytes[slab.number()], liveBytes[slab.number()], slab.erases());
  }
}
