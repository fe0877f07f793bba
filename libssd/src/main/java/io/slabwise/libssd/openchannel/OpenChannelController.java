package io.slabwise.libssd.openchannel;

import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * The commands of an Open-Channel SSD 2.0, one method each. Chunks are numbered as in the drive's
 * log, and a transfer stays within one chunk and the geometry's limit. Any thread may send a
 * command; its completion runs later on the loop given.
 */
public interface OpenChannelController extends AutoCloseable {
  String name();

  /** How commands reach the drive, in a few words. */
  String description();

  ChunkGeometry geometry();

  /** Reads the state of every chunk, and blocks meanwhile. */
  List<ChunkInfo> chunkLog();

  /** Reads the state of one chunk; nothing if the drive does not answer. */
  void describe(IoLoop loop, int chunk, Consumer<Optional<ChunkInfo>> done);

  /** Reads whole sectors. Those of an open chunk's hidden tail fail or come back as filler. */
  void read(IoLoop loop, int chunk, int offset, Memory to, int start, int bytes, Completion done);

  /** Writes a multiple of the smallest write at the chunk's write pointer. */
  void write(
      IoLoop loop, int chunk, int offset, Memory from, int start, int bytes, Completion done);

  /** Erases a closed chunk, or an open one where the geometry allows that. */
  void reset(IoLoop loop, int chunk, Completion done);

  void flush(IoLoop loop, Completion done);

  @Override
  void close();
}
