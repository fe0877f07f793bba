package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.JournalBlock.BlockCopy;
import io.slabwise.kvcache.format.JournalWitness;
import io.slabwise.kvcache.format.VersionOne;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads the start of each slab, to find the device's cache, its size and where its journal lies.
 *
 * <p>A cache may use little of a huge device, so it reads only as far as the labels say. A device
 * that grows begins a journal slab among its old ones, and keeps that as long as any older. So the
 * old range shows either the new size or no journal, and without a journal the search goes on.
 */
public final class DeviceSurvey {
  private static final Logger LOG = LoggerFactory.getLogger(DeviceSurvey.class);
  private static final int READS_IN_FLIGHT = 64;
  private static final int READ_TRIES = 3;

  /**
   * A drive may ignore some discards, and so show a journal that has ended, but no new size. So the
   * survey goes this far past the end, and past any noise that other discards may have left there.
   */
  private static final int SLABS_PAST_THE_END = 64;

  /** Orders the labels of one device. A run changes its size only by shrinking it. */
  private static final Comparator<DeviceLabel> OLDEST_FIRST =
      Comparator.comparingLong(DeviceLabel::run)
          .thenComparingInt(label -> -label.identity().slabCount());

  /** The first block of a slab of the journal. */
  record JournalStart(DeviceLabel label, JournalBlock block) {}

  /** What the labels with one device id say. A device may still bear those of an earlier cache. */
  private static final class LabelsOfDevice {
    private final List<JournalStart> journalStarts = new ArrayList<>();
    private DeviceLabel newest;
    private int largestCount;
    private long lastFrameRun;
    private long witnessRun;
    private long witnessedSequence;

    /** On any other page of a slab of records, a client's value could pose as a label. */
    private boolean includeAFirstPage;

    LabelsOfDevice(DeviceLabel first) {
      newest = first;
    }
  }

  private final Device device;
  private final IoLoop loop;
  private final int pageBytes;
  private final Map<Long, LabelsOfDevice> labelsOfId = new LinkedHashMap<>();
  private @Nullable LabelsOfDevice ours;
  private @Nullable DeviceLabel firstLabel;
  private int firstLabelledSlab = Integer.MAX_VALUE;
  private int slabsUpToLastNoise;
  private int nextSlab;
  private int endSlab;
  private int inFlight;
  private long bytesRead;
  private boolean hasOtherBytes;
  private boolean hasMagic;
  private int newestVersion;
  private boolean lost;
  private boolean wasCut;

  private DeviceSurvey(Device device, IoLoop loop) {
    this.device = device;
    this.loop = loop;
    pageBytes = Math.max(DeviceLabel.ALIGNMENT, device.geometry().pageBytes());
  }

  public static DeviceSurvey of(Device device, IoLoop loop) {
    var survey = new DeviceSurvey(device, loop);
    survey.read();
    return survey;
  }

  /** Leaves out the devices that do not answer, unless that is all of them. */
  public static List<DeviceSurvey> ofAnswering(List<Device> devices, IoLoop loop) {
    var surveys = new ArrayList<DeviceSurvey>();
    for (Device device : devices) {
      DeviceSurvey survey = of(device, loop);
      if (survey.lost) {
        LOG.error("{} does not answer, and is left out", device.name());
      } else {
        surveys.add(survey);
      }
    }
    if (surveys.isEmpty()) {
      throw new DeviceException("no device answers; check the drives, or give another --device");
    }
    return surveys;
  }

  public static ConfigException newerFormat(String name, int version) {
    return new ConfigException(
        "%s has format version %d, and this program knows only %d; upgrade slabwise"
            .formatted(name, version, DeviceLabel.VERSION));
  }

  public static ConfigException foreignData(String name) {
    return new ConfigException(
        "%s holds data that is not slabwise's; choose another --device, or erase it with 'slabwise format --force %s'"
            .formatted(name, name));
  }

  public Device device() {
    return device;
  }

  /** As its newest label has it. Null if the device has never been formatted. */
  public @Nullable DeviceIdentity identity() {
    return ours == null ? null : ours.newest.identity();
  }

  /** The label of its lowest slab that has one. Even slabs of the wrong size find that. */
  public @Nullable DeviceLabel firstLabel() {
    return firstLabel;
  }

  /** The most slabs that it is known to have had. */
  public int largestCount() {
    return ours == null ? 0 : ours.largestCount;
  }

  public boolean isBlank() {
    return ours == null && !hasOtherBytes && !hasMagic;
  }

  /** Refuses a device that must be left alone. */
  public void requireUsable() {
    if (newestVersion > DeviceLabel.VERSION) {
      throw newerFormat(device.name(), newestVersion);
    }
    if (ours == null && hasOtherBytes && !hasMagic) {
      throw foreignData(device.name());
    }
  }

  /** Gives a file that is shorter than its labels say its length back, and surveys the rest. */
  public void extendIfCut() {
    DeviceIdentity identity = identity();
    if (identity != null && identity.slabCount() > device.geometry().slabCount()) {
      String found = ByteSizes.text(device.geometry().totalBytes());
      try {
        device.resize(identity.totalBytes());
      } catch (DeviceException e) {
        throw new DeviceException(
            "%s was cut short from %s to %s; make it as large again, copy its items out with 'slabwise inspect --salvage', or erase it with 'slabwise format --force'"
                .formatted(device.name(), ByteSizes.text(identity.totalBytes()), found),
            e);
      }
      LOG.warn("{} was cut short at about {}; what lay beyond is lost", device.name(), found);
      wasCut = true;
      read();
    }
  }

  public long bytesRead() {
    return bytesRead;
  }

  boolean wasCut() {
    return wasCut;
  }

  int version() {
    return ours == null ? DeviceLabel.VERSION : ours.newest.version();
  }

  List<JournalStart> journalStarts() {
    int slabs = ours == null ? 0 : ours.newest.identity().slabCount();
    return ours == null
        ? List.of()
        : ours.journalStarts.stream().filter(start -> start.label.slab() < slabs).toList();
  }

  long lastRun() {
    return ours == null ? 0 : ours.newest.run();
  }

  /** The last run that began a slab of records, or 0. */
  long lastFrameRun() {
    return ours == null ? 0 : ours.lastFrameRun;
  }

  /** How far a witness of this run or a later one saw the journal come, or 0. */
  long sequenceWitnessedSince(long run) {
    return ours == null || ours.witnessRun < run ? 0 : ours.witnessedSequence;
  }

  private void read() {
    int slabs = device.geometry().slabCount();
    // Write pointers say which slabs are worth a read, so such a drive is surveyed whole.
    boolean hasPointers = device.report(slabs - 1).writtenBytes() != SlabReport.UNKNOWN;
    do {
      endSlab = hasPointers ? slabs : (int) Math.min(slabs, wantedEnd());
      readToEnd();
    } while (!lost && nextSlab < Math.min(slabs, wantedEnd()));
  }

  private long wantedEnd() {
    return ours == null || ours.journalStarts.isEmpty()
        ? 2L * nextSlab + SLABS_PAST_THE_END
        : (long) Math.max(ours.largestCount, slabsUpToLastNoise) + SLABS_PAST_THE_END;
  }

  private void readToEnd() {
    int reads = Math.min(READS_IN_FLIGHT, 1 + device.geometry().slabCount() / 8);
    try (Memory memory = Memory.allocate(reads * pageBytes)) {
      var checksum = new Checksum(memory.buffer());
      for (int i = 0; i < reads; i++) {
        new SlabStartReader(memory, checksum, i * pageBytes).readNextSlab();
      }
      loop.runUntil(() -> inFlight == 0);
    }
    ours =
        labelsOfId.values().stream()
            .max(
                Comparator.comparing((LabelsOfDevice labels) -> labels.includeAFirstPage)
                    .thenComparingLong(labels -> labels.newest.run()))
            .orElse(null);
  }

  /** Returns whether the page told all that a slab's start can, so that no spare is needed. */
  private boolean examine(int slab, ByteBuffer in, Checksum checksum, int at, boolean isFirst) {
    int spareAt = at + VersionOne.SPARE_OFFSET;
    DeviceLabel own = DeviceLabel.read(in, checksum, at);
    DeviceLabel label = own != null ? own : DeviceLabel.read(in, checksum, spareAt);
    if (label == null) {
      hasMagic |= isFirst && (DeviceLabel.hasMagic(in, at) || DeviceLabel.hasMagic(in, spareAt));
      if (isFirst && !ErasedBytes.isBlank(in.slice(at, pageBytes))) {
        hasOtherBytes = true;
        slabsUpToLastNoise = Math.max(slabsUpToLastNoise, slab + 1);
      }
      return false;
    }
    if (own != null && isFirst) {
      newestVersion = Math.max(newestVersion, label.version());
      firstLabel = slab < firstLabelledSlab ? label : firstLabel;
      firstLabelledSlab = Math.min(slab, firstLabelledSlab);
    }
    if (label.slab() != slab) {
      // It belongs to a cache that begins elsewhere on the device, or has other slabs.
      hasOtherBytes = true;
      return false;
    }
    LabelsOfDevice labels =
        labelsOfId.computeIfAbsent(label.identity().deviceId(), id -> new LabelsOfDevice(label));
    labels.newest = OLDEST_FIRST.compare(label, labels.newest) > 0 ? label : labels.newest;
    labels.largestCount = Math.max(labels.largestCount, label.identity().slabCount());
    labels.includeAFirstPage |= own != null && isFirst;
    return switch (label.kind()) {
      case FRAME -> {
        labels.lastFrameRun = Math.max(labels.lastFrameRun, label.run());
        yield true;
      }
      case JOURNAL -> {
        BlockCopy copy = JournalBlock.find(in, checksum, at);
        yield copy != null
            && (isFirst || VersionOne.hasSpareInNextPage(label))
            && labels.journalStarts.add(new JournalStart(label, copy.block()));
      }
      case WITNESS -> {
        long sequence = JournalWitness.read(in, checksum, at);
        if (sequence > 0 && label.run() >= labels.witnessRun) {
          long before = label.run() == labels.witnessRun ? labels.witnessedSequence : 0;
          labels.witnessedSequence = Math.max(before, sequence);
          labels.witnessRun = label.run();
        }
        yield sequence > 0;
      }
    };
  }

  /** Reads one slab's start after another, into its own page of the memory. */
  private final class SlabStartReader implements Completion {
    private final Memory memory;
    private final Checksum checksum;
    private final int at;
    private int slab;
    private int offset;
    private int triesLeft;

    SlabStartReader(Memory memory, Checksum checksum, int at) {
      this.memory = memory;
      this.checksum = checksum;
      this.at = at;
    }

    void readNextSlab() {
      while (nextSlab < endSlab && !lost) {
        slab = nextSlab++;
        if (begin(0)) {
          return;
        }
      }
    }

    @Override
    public void complete(IoStatus status) {
      inFlight--;
      lost |= status == IoStatus.DEVICE_LOST;
      if (status == IoStatus.FAILED && triesLeft > 0) {
        tryRead();
        return;
      }
      boolean done = false;
      int end = status == IoStatus.OK ? Math.min(pageBytes, JournalBlock.BYTES - offset) : 0;
      for (int page = 0; page < end && !done; page += DeviceLabel.ALIGNMENT) {
        done = examine(slab, memory.buffer(), checksum, at + page, offset + page == 0);
      }
      if (done || lost || !begin(offset + pageBytes)) {
        readNextSlab();
      }
    }

    /** Returns false if no copy of the slab's first label can be at this offset. */
    private boolean begin(int newOffset) {
      long writtenBytes = device.report(slab).writtenBytes();
      long end = writtenBytes == SlabReport.UNKNOWN ? device.geometry().slabBytes() : writtenBytes;
      if (newOffset >= Math.min(end, JournalBlock.BYTES)) {
        return false;
      }
      offset = newOffset;
      triesLeft = READ_TRIES;
      tryRead();
      return true;
    }

    private void tryRead() {
      triesLeft--;
      inFlight++;
      bytesRead += pageBytes;
      device.read(loop, slab, offset, memory, at, pageBytes, this);
    }
  }
}
