package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.flash.FrameReader.Found;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.Identity;
import io.slabwise.kvcache.format.Fact;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.Records;
import io.slabwise.kvcache.journal.JournalSlab;
import io.slabwise.kvcache.journal.StateFile;
import io.slabwise.kvcache.journal.StateStore;
import io.slabwise.kvcache.recovery.Inspection.SlabFacts;
import io.slabwise.kvcache.recovery.Inspection.Use;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** Reads a device as recovery would, and every record besides. It never writes. */
public final class Inspector {
  private static final long SCRATCH_BYTES = 64 * ByteSizes.MIB;

  private final Flash flash;
  private final Drive drive;
  private final long[] liveBytes;
  private long items;
  private long checkedRecords;
  private long damagedRecords;
  private long damagedLabels;

  private Inspector(Flash flash) {
    this.flash = flash;
    drive = flash.drives().get(0);
    liveBytes = new long[drive.slabs().size()];
  }

  public static Inspection inspect(Device device, IoLoop loop, StateStore states) {
    Survey survey = Survey.of(device, loop);
    survey.requireUsable();
    Identity identity = survey.identity();
    if (identity == null) {
      throw new ConfigException(
          device.name() + " is blank; 'slabwise serve' or 'slabwise format' formats it");
    }
    Identities.requireShape(
        device.name(), identity, device.geometry().slabBytes(), device.geometry().slabCount());
    var flash = new Flash(List.of(device), List.of(identity), loop);
    try (var state = new StateFile(states, device, identity)) {
      return new Inspector(flash).inspect(new History(flash, flash.drives().get(0), survey, state));
    }
  }

  private Inspection inspect(History history) {
    int maxRecordBytes = Records.bytesFor(ByteSizes.KIB, (int) history.get(Fact.MAX_ITEM_BYTES));
    int maxFrameBytes =
        Math.max(
            FrameHeader.MAX_SHARED_BYTES,
            FrameHeader.bytesAround(maxRecordBytes, drive.identity().granuleBytes()));
    List<Slab> used = drive.slabs().stream().filter(slab -> slab.generation() != 0).toList();
    try (var scan = new Scan(flash, drive.geometry().pageBytes(), maxFrameBytes)) {
      for (List<Slab> batch : Tombstones.batches(used, SCRATCH_BYTES)) {
        try (var tombstones = new Tombstones(history, batch)) {
          scan.run(batch, (slab, frame) -> check(slab, frame, tombstones));
        }
      }
    }
    Map<Slab, Long> journalBytes =
        history.slabs().stream().collect(Collectors.toMap(JournalSlab::slab, JournalSlab::bytes));
    List<SlabFacts> slabs =
        drive.slabs().stream().map(slab -> factsOf(slab, journalBytes)).toList();
    return new Inspection(
        drive.device().name(),
        drive.device().description(),
        DeviceLabel.VERSION,
        drive.identity().store(),
        drive.geometry(),
        history.get(Fact.RUNNING) == 0,
        history.hasStateFile(),
        history.isDamaged(),
        items,
        slabs.stream().mapToLong(SlabFacts::liveBytes).sum(),
        checkedRecords,
        damagedRecords,
        damagedLabels + flash.counters().get(Stat.CHECKSUM_ERRORS),
        slabs);
  }

  private boolean check(Slab slab, Found frame, Tombstones tombstones) {
    int frameBytes = frame.header().frameBytes();
    try (Memory memory = Memory.allocate(frameBytes)) {
      flash.await(done -> flash.read(slab, frame.offset(), memory, frameBytes, done));
      var checksum = new Checksum(memory.buffer());
      damagedLabels += DeviceLabel.read(memory.buffer(), checksum, 0) == null ? 1 : 0;
      for (int record = 0; record < frame.header().records(); record++) {
        int at = frame.summary().offset(record);
        checkedRecords++;
        if (!Records.isIntact(
            memory.buffer(),
            checksum,
            at,
            frameBytes,
            Checksum.seed(slab.seed(), frame.offset() + at))) {
          damagedRecords++;
        } else if (!tombstones.isDead(slab, frame.offset() + at)) {
          items++;
          liveBytes[slab.number()] += Records.bytes(memory.buffer(), at);
        }
      }
    }
    return true;
  }

  private SlabFacts factsOf(Slab slab, Map<Slab, Long> journalBytes) {
    if (journalBytes.containsKey(slab)) {
      return new SlabFacts(Use.JOURNAL, journalBytes.get(slab), 0, slab.erases);
    }
    Use use = slab.generation() != 0 ? Use.RECORDS : slab.bad ? Use.BAD : Use.FREE;
    return new SlabFacts(use, slab.committedBytes, liveBytes[slab.number()], slab.erases);
  }
}
