package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.FrameSalvage;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.KeyHash;
import io.slabwise.kvcache.format.VersionOne;
import io.slabwise.kvcache.recovery.DeviceSurvey;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * What a file or plain block device holds, found before its slab size is known. If the first label
 * is gone, any later one will do, as each says in which slab it lies.
 *
 * @param identity null unless the contents are ours
 */
record ExistingContents(@Nullable DeviceIdentity identity, boolean isForeign) {
  static final ExistingContents BLANK = new ExistingContents(null, false);

  private static final int PAGE_BYTES = DeviceLabel.ALIGNMENT;
  private static final int CHUNK_BYTES = MIB;
  private static final long SEARCH_BYTES = 64L * MIB;
  private static final long BLANK_CHECK_BYTES = 1024L * MIB;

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
    DeviceIdentity identity = null;
    try (var reader = new TolerantFileReader(path)) {
      for (long position = 0; identity == null && position < sizeBytes; position += CHUNK_BYTES) {
        reader.read(position, chunk);
        identity = findLabel(chunk, new Checksum(chunk), position, path);
      }
    }
    return identity;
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
    // Making a file system leaves most of a block device as it was, our labels included.
    boolean mayBeReused = !isFile && !blank && !startsAsOurs;
    for (long position = 0;
        position < Math.min(sizeBytes, blank ? BLANK_CHECK_BYTES : SEARCH_BYTES);
        position += CHUNK_BYTES) {
      blank &= !read(reader, chunk, position);
      DeviceIdentity identity = blank ? null : findLabel(chunk, checksum, position, path);
      if (identity != null) {
        return mayBeReused && !lostOnlyFirstPage(reader, identity)
            ? new ExistingContents(null, true)
            : new ExistingContents(identity, false);
      }
    }
    if (claimedVersion > DeviceLabel.VERSION) {
      throw DeviceSurvey.newerFormat(path.toString(), claimedVersion);
    }
    return new ExistingContents(
        null, !blank || read(reader, chunk, Math.max(0, sizeBytes - CHUNK_BYTES)));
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
        && (!hasData(start.slice(PAGE_BYTES, bytes - PAGE_BYTES))
            || FrameSalvage.findHeaderlessSummary(start, new KeyHash(identity.secret())) != null);
  }

  private static @Nullable DeviceIdentity findLabel(
      ByteBuffer chunk, Checksum checksum, long position, Path path) {
    for (int at = 0; at < CHUNK_BYTES; at += VersionOne.SPARE_OFFSET) {
      DeviceLabel label = DeviceLabel.read(chunk, checksum, at);
      if (label != null && position + at == 0 && label.version() > DeviceLabel.VERSION) {
        throw DeviceSurvey.newerFormat(path.toString(), label.version());
      }
      if (label != null
          && label.identity().slabBytes() > 0
          && (position + at) / label.identity().slabBytes() == label.slab()) {
        return label.identity();
      }
    }
    return null;
  }

  /** Fills the chunk, and returns whether any byte is not zero. */
  private static boolean read(TolerantFileReader reader, ByteBuffer chunk, long position) {
    reader.read(position, chunk);
    return hasData(chunk);
  }

  private static boolean hasData(ByteBuffer bytes) {
    for (int at = 0; at < bytes.limit(); at += Long.BYTES) {
      if (bytes.getLong(at) != 0) {
        return true;
      }
    }
    return false;
  }
}
