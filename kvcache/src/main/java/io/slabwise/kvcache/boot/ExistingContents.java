package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.VersionOne;
import io.slabwise.kvcache.recovery.DeviceSurvey;
import io.slabwise.libssd.DeviceException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * What a file or plain block device holds, found before its slab size is known. If the first label
 * is gone, any later one will do, as each says in which slab it lies.
 *
 * @param identity null unless the contents are ours
 */
record ExistingContents(@Nullable DeviceIdentity identity, boolean isForeign) {
  static final ExistingContents BLANK = new ExistingContents(null, false);

  private static final int CHUNK_BYTES = MIB;
  private static final long SEARCH_BYTES = 64L * MIB;
  private static final long BLANK_CHECK_BYTES = 1024L * MIB;

  static ExistingContents of(Path path, long sizeBytes, boolean isFile) {
    try (FileChannel channel = FileChannel.open(path)) {
      return search(channel, path, sizeBytes, isFile);
    } catch (IOException e) {
      throw new DeviceException("cannot read %s (%s); check its permissions".formatted(path, e), e);
    }
  }

  private static ExistingContents search(
      FileChannel channel, Path path, long sizeBytes, boolean isFile) throws IOException {
    var chunk = ByteBuffer.allocate(CHUNK_BYTES).order(ByteOrder.LITTLE_ENDIAN);
    var checksum = new Checksum(chunk);
    boolean blank = !read(channel, chunk, 0);
    boolean startsAsOurs =
        DeviceLabel.hasMagic(chunk, 0)
            || DeviceLabel.hasMagic(chunk, VersionOne.SPARE_OFFSET)
            || DeviceLabel.hasMagic(chunk, JournalBlock.COPY_BYTES);
    int claimedVersion = DeviceLabel.hasMagic(chunk, 0) ? DeviceLabel.version(chunk, 0) : 0;
    // Making a file system leaves most of a block device as it was, our labels included.
    if (!isFile && !blank && !startsAsOurs) {
      return new ExistingContents(null, true);
    }
    for (long position = 0;
        position < Math.min(sizeBytes, blank ? BLANK_CHECK_BYTES : SEARCH_BYTES);
        position += CHUNK_BYTES) {
      blank &= !read(channel, chunk, position);
      DeviceIdentity identity = blank ? null : findLabel(chunk, checksum, position, path);
      if (identity != null) {
        return new ExistingContents(identity, false);
      }
    }
    if (claimedVersion > DeviceLabel.VERSION) {
      throw DeviceSurvey.newerFormat(path.toString(), claimedVersion);
    }
    return new ExistingContents(
        null, !blank || read(channel, chunk, Math.max(0, sizeBytes - CHUNK_BYTES)));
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

  /** Fills the chunk, with zeros past the end, and returns whether any byte is not zero. */
  private static boolean read(FileChannel channel, ByteBuffer chunk, long position)
      throws IOException {
    chunk.clear();
    int got = 0;
    while (chunk.hasRemaining() && got >= 0) {
      got = channel.read(chunk, position + chunk.position());
    }
    chunk.put(new byte[chunk.remaining()]).clear();
    for (int at = 0; at < CHUNK_BYTES; at += Long.BYTES) {
      if (chunk.getLong(at) != 0) {
        return true;
      }
    }
    return false;
  }
}
