package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.Identity;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What the first page of every slab says: whose the device is, and where its journal lies. */
public final class Survey {
  private static final int READS_IN_FLIGHT = 64;
  private static final int READ_TRIES = 3;

  /** The start of one slab. A spare label is the second copy of a journal block's. */
  record Head(int slab, DeviceLabel label, boolean spare, @Nullable JournalBlock block) {}

  private final Device device;
  private final IoLoop loop;
  private final int pageBytes;
  private final List<Head> heads = new ArrayList<>();
  private @Nullable Identity identity;
  private int nextSlab;
  private int inFlight;
  private long bytesRead;
  private boolean hasOtherBytes;
  private boolean hasMagic;
  private int newestVersion;
  private boolean lost;

  private Survey(Device device, IoLoop loop) {
    this.device = device;
    this.loop = loop;
    pageBytes = Math.max(DeviceLabel.ALIGNMENT, device.geometry().pageBytes());
  }

  public static Survey of(Device device, IoLoop loop) {
    var survey = new Survey(device, loop);
    survey.read();
    return survey;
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
  public @Nullable Identity identity() {
    return identity;
  }

  public boolean isLost() {
    return lost;
  }

  public boolean isBlank() {
    return heads.isEmpty() && !hasOtherBytes && !hasMagic;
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

  List<Head> heads() {
    return heads;
  }

  long lastRun() {
    return heads.stream().mapToLong(head -> head.label.run()).max().orElse(0);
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
    // What looks like a spare label may be a client's value, so any other outranks it.
    heads.sort(Comparator.comparingInt(Head::slab));
    identity =
        heads.stream()
            .max(
                Comparator.comparing((Head head) -> !head.spare)
                    .thenComparingLong(head -> head.label.run()))
            .map(head -> head.label.identity())
            .orElse(null);
    heads.removeIf(head -> !head.label.identity().equals(identity));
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
    if (label.kind() == DeviceLabel.Kind.JOURNAL) {
      block = JournalBlock.read(page, checksum, at);
      block = block != null ? block : JournalBlock.read(page, checksum, spareAt);
    }
    heads.add(new Head(slab, label, first == null, block));
  }
}
