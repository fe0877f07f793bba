package io.slabwise.libssd.contract;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.linux.BlockDevice;
import io.slabwise.libssd.zoned.ZonedDevice;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.function.IntSupplier;

/**
 * A zoned drive and its kernel driver in memory, for one thread. It decodes the raw ioctls, ends
 * commands in a seeded random order, and throws an {@link AssertionError} at whatever a real drive
 * might refuse or a real kernel might reorder.
 */
public final class StrictZonedDrive implements BlockDevice {
  public static final int NO_POINTER = 0;
  public static final int EMPTY = 1;
  public static final int IMPLICITLY_OPEN = 2;
  public static final int EXPLICITLY_OPEN = 3;
  public static final int CLOSED = 4;
  public static final int READ_ONLY = 0xD;
  public static final int FULL = 0xE;
  public static final int OFFLINE = 0xF;

  private static final int SECTOR = 512;
  private static final int PAGE = 4096;
  private static final int EIO = -5;
  private static final int EOVERFLOW = -75;
  private static final int ETOOMANYREFS = -109;

  /** One zone. Tests set its fields to shape the drive and to inject faults. */
  public static final class Zone {
    public int length;
    public int capacity;
    public int pointer;
    public int condition = EMPTY;
    public int writesUntilFailure = Integer.MAX_VALUE;
    private byte[] data;
    private boolean writing;

    /** As from Linux 6.10 on, after a failed write. */
    private boolean needsReport;

    private boolean isBad() {
      return condition == READ_ONLY || condition == OFFLINE;
    }

    public byte[] data() {
      return data == null ? data = new byte[capacity] : data;
    }
  }

  public final List<Zone> zones = new ArrayList<>();
  public final Map<String, Long> queue = new HashMap<>();
  public boolean reportsCapacity = true;
  public long bytesWritten;
  public long bytesPadded;
  public long refusals;

  /** Files of its sysfs folder that are not in {@link #queue}. */
  public final Map<String, String> attributes = new HashMap<>();

  private int hiddenMaxOpen = Integer.MAX_VALUE;
  private int hiddenMaxActive = Integer.MAX_VALUE;
  private final int zoneBytes;
  private final Random random = new Random(1);

  public StrictZonedDrive(int count, int zoneBytes, int capacityBytes, int maxOpen, int maxActive) {
    this.zoneBytes = zoneBytes;
    for (int i = 0; i < count; i++) {
      var zone = new Zone();
      zone.length = zoneBytes;
      zone.capacity = capacityBytes;
      zones.add(zone);
    }
    queue.put("max_open_zones", (long) maxOpen);
    queue.put("max_active_zones", (long) maxActive);
    queue.put("max_sectors_kb", 64L);
    queue.put("max_segments", 128L);
    queue.put("zone_write_granularity", (long) PAGE);
  }

  /** Opens the whole drive through the zoned back end, as a new process would. */
  public Device open() {
    return open(0);
  }

  public Device open(long sizeBytes) {
    zones.forEach(zone -> zone.writing = false);
    return ZonedDevice.open(this, new DeviceOptions(sizeBytes, 0, false));
  }

  /**
   * Gives it limits that sysfs does not show. A write beyond them is refused, and is no mistake.
   */
  public void hideLimits(int maxOpen, int maxActive) {
    hiddenMaxOpen = maxOpen;
    hiddenMaxActive = maxActive;
  }

  public void setWriteUnit(int bytes) {
    queue.put("zone_write_granularity", (long) bytes);
    queue.put("max_sectors_kb", Math.max(64L, bytes >> 9));
    queue.put("max_segments", 256L);
  }

  public long zonesIn(int... conditions) {
    return zones.stream()
        .filter(zone -> Arrays.stream(conditions).anyMatch(c -> c == zone.condition))
        .count();
  }

  @Override
  public String name() {
    return "strict-zoned";
  }

  @Override
  public int pageBytes() {
    return PAGE;
  }

  @Override
  public Optional<String> attribute(String name) {
    return Optional.ofNullable(queue.get(name.replace("queue/", "")))
        .map(String::valueOf)
        .or(() -> Optional.ofNullable(attributes.get(name)));
  }

  @Override
  public void read(IoLoop loop, long position, Memory to, int start, int bytes, Completion done) {
    Zone zone = zoneOf(position, start, bytes);
    control(
        loop,
        () -> {
          to.buffer().put(start, zone.data(), (int) (position % zoneBytes), bytes);
          return zone.condition == OFFLINE ? EIO : 0;
        },
        done);
  }

  @Override
  public void write(
      IoLoop loop, long position, Memory from, int start, int bytes, Completion done) {
    Zone zone = zoneOf(position, start, bytes);
    int segments = (start % PAGE + bytes + PAGE - 1) / PAGE;
    assertThat(zone.writing).as("a second write in flight to a zone").isFalse();
    assertThat(bytes <= queue.get("max_sectors_kb") * 1024 && segments <= queue.get("max_segments"))
        .as("a write of %d bytes goes unsplit", bytes)
        .isTrue();
    assertThat(bytes % queue.get("zone_write_granularity")).as("write granularity").isZero();
    assertThat(zone.needsReport).as("a write after a failed one, with no report between").isFalse();
    zone.writing = true;
    int offset = (int) (position % zoneBytes);
    control(loop, () -> program(zone, offset, from.buffer().slice(start, bytes)), done);
  }

  @Override
  public void sync(IoLoop loop, Completion done) {
    skip(loop, done);
  }

  @Override
  public int ioctl(long request, Memory argument) {
    ByteBuffer bytes = argument.buffer();
    if (request == 0xC0101282L) {
      return report(bytes);
    }
    if (request == 0x80041284L) {
      bytes.putInt(0, zoneBytes / SECTOR);
      return 0;
    }
    long position = bytes.getLong(0) * SECTOR;
    Zone zone = zones.get((int) (position / zoneBytes));
    assertThat(position % zoneBytes).as("a range's start within its zone").isZero();
    assertThat(bytes.getLong(8) * SECTOR).as("a range's length").isEqualTo(zone.length);
    assertThat(zone.condition).as("managing a conventional zone").isNotEqualTo(NO_POINTER);
    assertThat(zone.writing).as("managing a zone with a write in flight").isFalse();
    return zone.isBad() ? EIO : manage(Math.toIntExact(request), zone);
  }

  @Override
  public void control(IoLoop loop, IntSupplier call, Completion done) {
    loop.schedule(
        loop.nanoTime() + random.nextInt(100_000),
        () -> done.complete(call.getAsInt() < 0 ? IoStatus.FAILED : IoStatus.OK));
  }

  @Override
  public void skip(IoLoop loop, Completion done) {
    control(loop, () -> 0, done);
  }

  @Override
  public void close() {}

  private Zone zoneOf(long position, int start, int bytes) {
    Zone zone = zones.get((int) (position / zoneBytes));
    assertThat((position | bytes) % PAGE + start % SECTOR).as("misalignment").isZero();
    assertThat(position % zoneBytes + bytes).as("end in zone").isLessThanOrEqualTo(zone.capacity);
    return zone;
  }

  private int program(Zone zone, int offset, ByteBuffer data) {
    zone.writing = false;
    if (zone.isBad()) {
      return EIO;
    }
    if (zone.condition != NO_POINTER) {
      assertThat(zone.condition).as("writing to a full zone").isNotEqualTo(FULL);
      assertThat(offset).as("a write at the pointer").isEqualTo(zone.pointer);
      int refusal = refusalToOpen(zone);
      if (refusal != 0) {
        refusals++;
        zone.needsReport = true;
        return refusal;
      }
      activate(zone);
    }
    if (zone.writesUntilFailure-- == 0) {
      return EIO;
    }
    data.get(0, zone.data(), offset, data.limit());
    bytesWritten += data.limit();
    zone.pointer = offset + data.limit();
    if (zone.pointer == zone.capacity && zone.condition != NO_POINTER) {
      zone.condition = FULL;
    }
    return 0;
  }

  private int refusalToOpen(Zone zone) {
    long open = zonesIn(IMPLICITLY_OPEN, EXPLICITLY_OPEN);
    if (zone.condition == EMPTY && open + zonesIn(CLOSED) >= hiddenMaxActive) {
      return EOVERFLOW;
    }
    return (zone.condition == EMPTY || zone.condition == CLOSED) && open >= hiddenMaxOpen
        ? ETOOMANYREFS
        : 0;
  }

  private void activate(Zone zone) {
    if (zone.condition != EXPLICITLY_OPEN) {
      zone.condition = IMPLICITLY_OPEN;
    }
    requireWithin("max_open_zones", zonesIn(IMPLICITLY_OPEN, EXPLICITLY_OPEN));
    requireWithin("max_active_zones", zonesIn(IMPLICITLY_OPEN, EXPLICITLY_OPEN, CLOSED));
  }

  private void requireWithin(String limit, long count) {
    if (queue.get(limit) != 0) {
      assertThat(count).as(limit).isLessThanOrEqualTo(queue.get(limit));
    }
  }

  private int manage(int request, Zone zone) {
    zone.needsReport = false;
    switch (request) {
      case 0x40101283 -> {
        zone.condition = EMPTY;
        zone.pointer = 0;
        zone.data = null;
      }
      case 0x40101287 -> zone.condition = zone.pointer == 0 ? EMPTY : CLOSED;
      case 0x40101288 -> {
        bytesPadded += zone.condition == FULL ? 0 : zone.capacity - zone.pointer;
        zone.condition = FULL;
      }
      default -> throw new AssertionError("unknown ioctl " + Integer.toHexString(request));
    }
    return 0;
  }

  private int report(ByteBuffer report) {
    int first = (int) ((report.getLong(0) * SECTOR + zoneBytes - 1) / zoneBytes);
    int count = Math.min(report.getInt(8), zones.size() - first);
    report.putInt(8, count).putInt(12, reportsCapacity ? 1 : 0);
    for (int i = 0; i < count; i++) {
      Zone zone = zones.get(first + i);
      zone.needsReport = false;
      long start = (long) (first + i) * zoneBytes;
      boolean hasPointer = zone.condition >= EMPTY && zone.condition <= CLOSED;
      int at = 16 + 64 * i;
      report
          .putLong(at, start / SECTOR)
          .putLong(at + 8, zone.length / SECTOR)
          .putLong(at + 16, hasPointer ? (start + zone.pointer) / SECTOR : -1)
          .put(at + 24, (byte) (zone.condition == NO_POINTER ? 1 : 2))
          .put(at + 25, (byte) zone.condition)
          .putLong(at + 32, reportsCapacity ? zone.capacity / SECTOR : 0);
    }
    return 0;
  }
}
