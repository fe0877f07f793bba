package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads each slab's first page, to find the device's cache and where its journal lies. */
public final class DeviceSurvey {
  private static final Logger LOG = LoggerFactory.getLogger(DeviceSurvey.class);
  private static final int READS_IN_FLIGHT = 64;
  private static final int READ_TRIES = 3;

  /** The start of one slab. A spare label is the second copy of a journal block's. */
  record SlabStart(int slab, DeviceLabel label, boolean spare, @Nullable JournalBlock block) {}

  private final Device device;
  private final IoLoop loop;
  private final int pageBytes;
  private final List<SlabStart> starts = new ArrayList<>();
  private @Nullable DeviceIdentity identity;
  private int nextSlab;
  private int inFlight;
  private long bytesRead;
  private boolean hasOtherBytes;
  private boolean hasMagic;
  private int newestVersion;
  private boolean lost;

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

  /** Null if the device has never been formatted. */
  public @Nullable DeviceIdentity identity() {
    return identity;
  }

  public boolean isBlank() {
    return starts.isEmpty() && !hasOtherBytes && !hasMagic;
  }

  /** Refuses a device that must be left alone. */
  public void requireUsable() {
    if (newestVersion > DeviceLabel.VERSION) {
      throw newerFormat(device.name(), newestVersion);
    }
    if (identity == null && hasOtherBytes && !hasMagic) {
      throw foreignData(device.name());
    }
  }

  public long bytesRead() {
    return bytesRead;
  }

  List<SlabStart> starts() {
    return starts;
  }

  long lastRun() {
    return starts.stream().mapToLong(start -> start.label.run()).max().orElse(0);
  }

  private void read() {
    int reads = Math.min(READS_IN_FLIGHT, 1 + device.geometry().slabCount() / 8);
    try (Memory memory = Memory.allocate(reads * pageBytes)) {
      var checksum = new Checksum(memory.buffer());
      for (int i = 0; i < reads; i++) {
        readNext(memory, checksum, i * pageBytes);
      }
      loop.runUntil(() -> inFlight == 0);
    }
    // In a slab of records, a client's value could look like a spare label. So spare labels count
    // least.
    starts.sort(Comparator.comparingInt(SlabStart::slab));
    identity =
        starts.stream()
            .max(
                Comparator.comparing((SlabStart start) -> !start.spare)
                    .thenComparingLong(start -> start.label.run()))
            .map(start -> start.label.identity())
            .orElse(null);
    starts.removeIf(start -> !start.label.identity().equals(identity));
  }

  private void readNext(Memory memory, Checksum checksum, int at) {
    while (nextSlab < device.geometry().slabCount() && !lost) {
      int slab = nextSlab++;
      if (device.report(slab).writtenBytes() != 0) {
        read(slab, memory, checksum, at, READ_TRIES);
        return;
      }
    }
  }

  private void read(int slab, Memory memory, Checksum checksum, int at, int tries) {
    inFlight++;
    bytesRead += pageBytes;
    device.read(
        loop,
        slab,
        0,
        memory,
        at,
        pageBytes,
        status -> {
          inFlight--;
          lost |= status == IoStatus.DEVICE_LOST;
          if (status == IoStatus.FAILED && tries > 1) {
            read(slab, memory, checksum, at, tries - 1);
            return;
          }
          if (status == IoStatus.OK) {
            examine(slab, memory.buffer(), checksum, at);
          }
          readNext(memory, checksum, at);
        });
  }

  private void examine(int slab, ByteBuffer page, Checksum checksum, int at) {
    int spareAt = at + JournalBlock.COPY_BYTES;
    DeviceLabel first = DeviceLabel.read(page, checksum, at);
    DeviceLabel label = first != null ? first : DeviceLabel.read(page, checksum, spareAt);
    if (label == null) {
      hasMagic |= DeviceLabel.hasMagic(page, at) || DeviceLabel.hasMagic(page, spareAt);
      hasOtherBytes |= page.slice(at, pageBytes).mismatch(ByteBuffer.allocate(pageBytes)) >= 0;
      return;
    }
    if (first != null) {
      newestVersion = Math.max(newestVersion, first.version());
    }
    JournalBlock block = null;
    if (label.kind() == LabelKind.JOURNAL) {
      block = JournalBlock.read(page, checksum, at);
      block = block != null ? block : JournalBlock.read(page, checksum, spareAt);
    }
    starts.add(new SlabStart(slab, label, first == null, block));
  }
}
