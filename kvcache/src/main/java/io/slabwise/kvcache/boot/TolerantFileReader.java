package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.libssd.DeviceException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Reads a file or a block device. A bad page, and all past the end, reads as zeros. */
final class TolerantFileReader implements AutoCloseable {
  /** More than this in a row is a dead drive, on which each further try may take seconds. */
  private static final int MAX_BAD_PAGES = 4096;

  private final Path path;
  private final FileChannel channel;
  private @Nullable IOException failure;
  private int badPagesInARow;

  TolerantFileReader(Path path) {
    this.path = path;
    try {
      channel = FileChannel.open(path);
    } catch (IOException e) {
      throw new DeviceException("cannot read %s (%s); check its permissions".formatted(path, e), e);
    }
  }

  /** Fills the buffer up to its limit, and leaves its position alone. */
  void read(long position, ByteBuffer to) {
    if (tryRead(position, to.duplicate())) {
      return;
    }
    for (int at = 0; at < to.limit(); at += DeviceLabel.ALIGNMENT) {
      int bytes = Math.min(DeviceLabel.ALIGNMENT, to.limit() - at);
      if (!tryRead(position + at, to.slice(at, bytes)) && ++badPagesInARow > MAX_BAD_PAGES) {
        requireNoBadPage();
      }
    }
  }

  void requireNoBadPage() {
    if (failure != null) {
      throw new DeviceException(
          "cannot read %s (%s); check the drive".formatted(path, failure), failure);
    }
  }

  @Override
  public void close() {
    try {
      channel.close();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private boolean tryRead(long position, ByteBuffer to) {
    try {
      for (int got = 0; to.hasRemaining() && got >= 0; ) {
        got = channel.read(to, position + to.position());
      }
      badPagesInARow = 0;
      return true;
    } catch (IOException e) {
      failure = e;
      return false;
    } finally {
      to.put(new byte[to.remaining()]);
    }
  }
}
