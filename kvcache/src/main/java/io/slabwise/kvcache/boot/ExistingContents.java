package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.FrameSalvage;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.KeyHash;
import io.slabwise.kvcache.format.VersionOne;
import io.slabwise.kvcache.recovery.DeviceInspector;
import io.slabwise.kvcache.recovery.DeviceSurvey;
import io.slabwise.kvcache.recovery.ErasedBytes;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * What a file or plain block device holds, found before its slab size is known. If the first label
 * is gone, any later one will do, as each says in which slab it lies.
 *
 * <p>Making a file system leaves most of a block device as it was, our labels included. So a later
 * label counts there only if a bad page or a discard explains what lies before it.
 *
 * @param identity null unless the contents are ours
 */
record ExistingContents(@Nullable DeviceIdentity identity, boolean isForeign) {
  static final ExistingContents BLANK = new ExistingContents(null, false);
  private static final ExistingContents FOREIGN = new ExistingContents(null, true);

  /** This much of the start is read whole. Beyond it there are only samples, and the last MiB. */
  static final long BLANK_CHECK_BYTES = 1024L * MIB;

  private static final int PAGE_BYTES = DeviceLabel.ALIGNMENT;
  private static final int CHUNK_BYTES = MIB;
  private static final long SEARCH_BYTES = 64L * MIB;

  /**
   * File systems, RAID and partition tables have their signatures within this much of the start.
   */
  private static final int HEAD_BYTES = 2 * MIB;

  /** What a label says, and where on the device it lies. */
  private record PlacedIdentity(DeviceIdentity identity, long position) {}

  static ExistingContents of(Path path, long sizeBytes, boolean isFile) {
    try (var reader = new TolerantFileReader(path)) {
      ExistingContents found = search(reader, path, sizeBytes, isFile);
      if (found.identity == null) {
        reader.requireNoBadPage();
      }
      return found;
    }
  }

  /** The first label in all of a file or block device, whatever else that holds. */
  static @Nullable DeviceIdentity anyIdentity(Path path, long sizeBytes) {
    var chunk = ByteBuffer.allocate(CHUNK_BYTES).order(ByteOrder.LITTLE_ENDIAN);
    PlacedIdentity found = null;
    try (var reader = new TolerantFileReader(path)) {
      for (long position = 0; found == null && position < sizeBytes; position += CHUNK_BYTES) {
        reader.read(position, chunk);
        found = findLabel(chunk, new Checksum(chunk), position, path);
      }
    }
    return found == null ? null : found.identity;
  }

  /** How far apart the samples are: no further than the default slabs of the whole device. */
  static long sampleStepBytes(long sizeBytes) {
    return ByteSizes.clamp(Long.highestOneBit(sizeBytes >> 17), 4 * MIB, 64 * MIB);
  }

  private static ExistingContents search(
      TolerantFileReader reader, Path path, long sizeBytes, boolean isFile) {
    var chunk = ByteBuffer.allocate(CHUNK_BYTES).order(ByteOrder.LITTLE_ENDIAN);
    var checksum = new Checksum(chunk);
    boolean blank = !read(reader, chunk, 0);
    boolean startsAsOurs =
        DeviceLabel.hasMagic(chunk, 0)
            || DeviceLabel.hasMagic(chunk, VersionOne.SPARE_OFFSET)
            || DeviceLabel.hasMagic(chunk, JournalBlock.COPY_BYTES);
    int claimedVersion = DeviceLabel.hasMagic(chunk, 0) ? DeviceLabel.version(chunk, 0) : 0;
    boolean mayBeReused = !isFile && !blank && !startsAsOurs;
    long endBytes = ErasedBytes.mayBeDiscarded(chunk) ? BLANK_CHECK_BYTES : SEARCH_BYTES;
    for (long position = 0; position < Math.min(sizeBytes, endBytes); position += CHUNK_BYTES) {
      blank &= !read(reader, chunk, position);
      PlacedIdentity found = blank ? null : findLabel(chunk, checksum, position, path);
      if (found != null) {
        DeviceIdentity identity = found.identity;
        return !mayBeReused
                || lostOnlyFirstPage(reader, identity)
                || beginsWithDiscards(reader, path, identity, found.position)
            ? new ExistingContents(identity, false)
            : FOREIGN;
      }
    }
    if (claimedVersion > DeviceLabel.VERSION) {
      throw DeviceSurvey.newerFormat(path.toString(), claimedVersion);
    }
    // A file's own erases leave its labels, but it may be the copy of a drive.
    if (endBytes == BLANK_CHECK_BYTES && sizeBytes > endBytes && !(isFile && blank)) {
      DeviceLabel label = sample(path, sizeBytes);
      if (label != null) {
        return beginsWithDiscards(reader, path, label.identity(), sizeBytes)
            ? new ExistingContents(label.identity(), false)
            : FOREIGN;
      }
    }
    return blank && !read(reader, chunk, Math.max(0, sizeBytes - CHUNK_BYTES)) ? BLANK : FOREIGN;
  }

  private static @Nullable DeviceLabel sample(Path path, long sizeBytes) {
    var options = new DeviceOptions(0, sampleStepBytes(sizeBytes), true);
    try (IoLoop loop = NativeLoop.open();
        Device samples = Devices.open(path, options)) {
      return DeviceSurvey.of(samples, loop).firstLabel();
    }
  }

  /** Noise may as well be someone's encrypted data, so the journal must agree. */
  private static boolean beginsWithDiscards(
      TolerantFileReader reader, Path path, DeviceIdentity identity, long labelPosition) {
    var head = ByteBuffer.allocate((int) Math.min(HEAD_BYTES, labelPosition));
    reader.read(0, head);
    // A label in slab 0 shows that the drive has kept some of that slab, which may be any bytes.
    // Zeros before it show no discard, though: many programs begin by zeroing the first page.
    boolean isKeptInPart =
        labelPosition >= PAGE_BYTES && labelPosition < identity.slabBytes() && head.getLong(0) != 0;
    if (!ErasedBytes.mayBeDiscarded(isKeptInPart ? head.slice(0, PAGE_BYTES) : head)) {
      return false;
    }
    var options = new DeviceOptions(0, identity.slabBytes(), true);
    try (IoLoop loop = NativeLoop.open();
        Device device = DeviceOpener.openFormatted(path, identity, options)) {
      return DeviceInspector.mayHaveErasedItsStart(device, loop);
    }
  }

  /**
   * A signature or a partition table is mostly zeros, where a bad page is all zeros or has few.
   * What follows must be the rest of a frame, or of a slab that was discarded.
   */
  private static boolean lostOnlyFirstPage(TolerantFileReader reader, DeviceIdentity identity) {
    int bytes = (int) Math.min(identity.slabBytes(), 2L * FrameHeader.MAX_SHARED_BYTES);
    var start = ByteBuffer.allocate(bytes).order(ByteOrder.LITTLE_ENDIAN);
    reader.read(0, start);
    long zeros = IntStream.range(0, PAGE_BYTES).filter(at -> start.get(at) == 0).count();
    return (zeros == PAGE_BYTES || zeros < PAGE_BYTES / 16)
        && (ErasedBytes.isBlank(start.slice(PAGE_BYTES, bytes - PAGE_BYTES))
            || FrameSalvage.findHeaderlessSummary(start, new KeyHash(identity.secret())) != null);
  }

  private static @Nullable PlacedIdentity findLabel(
      ByteBuffer chunk, Checksum checksum, long position, Path path) {
    for (int at = 0; at < CHUNK_BYTES; at += VersionOne.SPARE_OFFSET) {
      DeviceLabel label = DeviceLabel.read(chunk, checksum, at);
      if (label != null && position + at == 0 && label.version() > DeviceLabel.VERSION) {
        throw DeviceSurvey.newerFormat(path.toString(), label.version());
      }
      if (label != null
          && label.identity().slabBytes() > 0
          && (position + at) / label.identity().slabBytes() == label.slab()) {
        return new PlacedIdentity(label.identity(), position + at);
      }
    }
    return null;
  }

  /** Fills the chunk, and returns whether it is not blank. */
  private static boolean read(TolerantFileReader reader, ByteBuffer chunk, long position) {
    reader.read(position, chunk);
    return !ErasedBytes.isBlank(chunk);
  }
}
