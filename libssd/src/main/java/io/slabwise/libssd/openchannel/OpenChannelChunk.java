package io.slabwise.libssd.openchannel;

import static io.slabwise.libssd.openchannel.CompletionChain.then;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.openchannel.ChunkInfo.ChunkState;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/**
 * One chunk as the host knows it, and the commands that change it.
 *
 * <p>A NAND page is stable only once the pages that share its cells are programmed, so a drive will
 * not read the last bytes of an open chunk. We keep those in RAM until the chunk closes.
 *
 * <pre>
 * 0                      dataBytes - hiddenBytes      dataBytes            chunkBytes
 * | read from the drive  | read from the tail         | reads as zeros     |
 * </pre>
 *
 * <p>Reads come from any thread. Changes come one at a time, and may complete inside the call. A
 * change writes the state and the write pointer under the lock, for the readers, and may read them
 * without it.
 */
final class OpenChannelChunk {
  // Padding. Nothing writes to this memory, so it takes no RAM.
  private static final Memory ZEROS = Memory.allocate(ChunkGeometry.MAX_TRANSFER_BYTES);

  private final OpenChannelController controller;
  private final int number;
  private final LongAdder drivePaddedBytes;
  private ChunkState state;
  private int writePointer;

  @GuardedBy("this")
  private int dataBytes;

  @GuardedBy("this")
  private byte @Nullable [] tail;

  OpenChannelChunk(
      OpenChannelController controller, int number, ChunkInfo info, LongAdder drivePaddedBytes) {
    this.drivePaddedBytes = drivePaddedBytes;
    this.controller = controller;
    this.number = number;
    state = info.state();
    writePointer = info.writtenBytes();
    dataBytes = writePointer;
  }

  /**
   * Starts a read of at most one command's length. Returns false instead if the read needs the
   * hidden tail of a chunk that an earlier process left open; closing the chunk makes that
   * readable.
   */
  boolean tryRead(IoLoop loop, int offset, Memory to, int start, int bytes, Completion done) {
    int driveBytes;
    synchronized (this) {
      int hiddenOffset = dataBytes - drive().hiddenBytes();
      if (lacksTail() && offset < dataBytes && offset + bytes > hiddenOffset) {
        return false;
      }
      driveBytes = state == ChunkState.OFFLINE ? bytes : readFromRam(offset, to, start, bytes);
    }
    if (driveBytes == 0) {
      loop.execute(() -> done.complete(IoStatus.OK));
    } else {
      controller.read(loop, number, offset, to, start, driveBytes, done);
    }
    return true;
  }

  synchronized boolean isFree() {
    return state == ChunkState.FREE;
  }

  synchronized boolean lacksTail() {
    return state == ChunkState.OPEN && tail == null && drive().hiddenBytes() > 0;
  }

  /** Appends at the write pointer. A failure leaves the chunk closed, if the drive allows. */
  void append(IoLoop loop, Memory from, int start, int bytes, Completion done) {
    write(
        loop,
        from,
        start,
        bytes,
        status -> {
          if (status == IoStatus.OK) {
            publish(from, start, bytes);
            done.complete(status);
          } else {
            refresh(loop, then(() -> close(loop, closed -> done.complete(status)), done));
          }
        });
  }

  /** Pads an open chunk to its end, which is the only way to close one. */
  void close(IoLoop loop, Completion done) {
    if (state != ChunkState.OPEN) {
      done.complete(IoStatus.OK);
      return;
    }
    int before = writePointer;
    Runnable goOnUnlessStuck =
        () -> {
          if (state == ChunkState.OPEN && writePointer == before) {
            done.complete(IoStatus.FAILED);
          } else {
            close(loop, done);
          }
        };
    int bytes = Math.min(drive().commandBytes(), drive().chunkBytes() - writePointer);
    Completion failed = status -> refresh(loop, then(goOnUnlessStuck, done));
    Runnable goOn =
        () -> {
          drivePaddedBytes.add(bytes);
          close(loop, done);
        };
    write(loop, ZEROS, 0, bytes, then(goOn, failed));
  }

  /** Frees the chunk from any state but offline. */
  void reset(IoLoop loop, Completion done) {
    if (state == ChunkState.FREE || state == ChunkState.OFFLINE) {
      done.complete(state == ChunkState.FREE ? IoStatus.OK : IoStatus.FAILED);
    } else if (state == ChunkState.OPEN && !drive().resetsOpenChunks()) {
      close(loop, then(() -> reset(loop, done), done));
    } else {
      controller.reset(
          loop,
          number,
          status -> {
            empty(status == IoStatus.OK ? ChunkState.FREE : ChunkState.OFFLINE);
            done.complete(status);
          });
    }
  }

  /** Fills a read's end from the tail and with zeros, and returns the bytes left to the drive. */
  @GuardedBy("this")
  private int readFromRam(int offset, Memory to, int start, int bytes) {
    int dataEnd = Math.max(0, Math.min(bytes, dataBytes - offset));
    to.buffer().put(start + dataEnd, ZEROS.buffer(), 0, bytes - dataEnd);
    if (tail == null) {
      return dataEnd;
    }
    int tailOffset = dataBytes - tail.length;
    int driveEnd = Math.max(0, Math.min(dataEnd, tailOffset - offset));
    if (driveEnd < dataEnd) {
      to.buffer().put(start + driveEnd, tail, offset + driveEnd - tailOffset, dataEnd - driveEnd);
    }
    return driveEnd;
  }

  /** Sends one command at a time, which keeps their order and lets reads in between. */
  private void write(IoLoop loop, Memory from, int start, int bytes, Completion done) {
    int piece = Math.min(bytes, drive().commandBytes());
    Runnable next =
        () -> {
          advance(piece);
          if (piece == bytes) {
            done.complete(IoStatus.OK);
          } else {
            write(loop, from, start + piece, bytes - piece, done);
          }
        };
    controller.write(loop, number, writePointer, from, start, piece, then(next, done));
  }

  /** Asks the drive what a failed write left: it may skip the write unit, or close the chunk. */
  private void refresh(IoLoop loop, Completion done) {
    controller.describe(
        loop,
        number,
        info -> {
          info.ifPresent(known -> moveTo(known.state(), known.writtenBytes()));
          done.complete(info.isPresent() ? IoStatus.OK : IoStatus.DEVICE_LOST);
        });
  }

  private void advance(int bytes) {
    int end = writePointer + bytes;
    moveTo(end == drive().chunkBytes() ? ChunkState.CLOSED : ChunkState.OPEN, end);
  }

  private synchronized void moveTo(ChunkState newState, int newWritePointer) {
    state = newState;
    writePointer = newWritePointer;
    if (state != ChunkState.OPEN) {
      tail = null;
    }
  }

  /** Lets reads see bytes that the drive has taken. */
  private synchronized void publish(Memory from, int start, int bytes) {
    dataBytes += bytes;
    if (lacksTail()) {
      tail = new byte[drive().hiddenBytes()];
    }
    if (tail != null) {
      int fresh = Math.min(bytes, tail.length);
      System.arraycopy(tail, fresh, tail, 0, tail.length - fresh);
      from.buffer().get(start + bytes - fresh, tail, tail.length - fresh, fresh);
    }
  }

  private synchronized void empty(ChunkState newState) {
    moveTo(newState, 0);
    dataBytes = 0;
  }

  private ChunkGeometry drive() {
    return controller.geometry();
  }
}
