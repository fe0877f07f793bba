package io.slabwise.libssd.openchannel;

import static io.slabwise.libssd.openchannel.CompletionChain.then;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;
import io.slabwise.libssd.openchannel.ChunkInfo.ChunkState;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Consumer;

/** A run of chunks, seen as one slab. Changes to it take turns, whichever loops they come from. */
final class OpenChannelSlab {
  private static final long NO_APPEND = -1;

  private final ChunkGeometry drive;
  private final boolean readOnly;
  private final List<OpenChannelChunk> chunks;
  private final SlabReport report;

  @GuardedBy("this")
  private final Queue<Runnable> changes = new ArrayDeque<>(0);

  @GuardedBy("this")
  private long nextOffset;

  /** How far appends have come since the last erase. Only the change whose turn it is uses it. */
  private long writtenUntil;

  private volatile boolean wasNotOpened;

  OpenChannelSlab(
      OpenChannelController controller,
      int firstChunk,
      List<ChunkInfo> log,
      boolean readOnly,
      LongAdder drivePaddedBytes) {
    this.drive = controller.geometry();
    this.readOnly = readOnly;
    chunks = new ArrayList<>(log.size());
    for (ChunkInfo info : log) {
      chunks.add(
          new OpenChannelChunk(controller, firstChunk + chunks.size(), info, drivePaddedBytes));
    }
    int wear = log.stream().mapToInt(ChunkInfo::wear).max().orElseThrow();
    boolean bad = log.stream().anyMatch(info -> info.state() == ChunkState.OFFLINE);
    report = new SlabReport(writtenBytes(log, drive.chunkBytes()), wear, bad);
    nextOffset = report.writtenBytes() == 0 ? 0 : NO_APPEND;
  }

  /**
   * The slab's write pointer. After a power cut, an open chunk may lie before a closed one. The
   * pointer is then put in the open one, so that the caller sees a partly filled slab and finishes
   * it.
   */
  private static long writtenBytes(List<ChunkInfo> log, long chunkBytes) {
    long end = 0;
    for (int i = 0; i < log.size(); i++) {
      ChunkInfo info = log.get(i);
      if (info.state() == ChunkState.OPEN) {
        return i * chunkBytes + info.writtenBytes();
      }
      if (info.state() == ChunkState.CLOSED) {
        end = (i + 1) * chunkBytes;
      }
    }
    return end;
  }

  SlabReport report() {
    return report;
  }

  boolean wasNotOpened() {
    return wasNotOpened;
  }

  void read(IoLoop loop, long offset, Memory to, int start, int bytes, Completion done) {
    OpenChannelChunk chunk = chunkAt(offset);
    int inChunk = (int) (offset % drive.chunkBytes());
    int piece = Math.min(Math.min(bytes, drive.commandBytes()), drive.chunkBytes() - inChunk);
    Completion next =
        piece == bytes
            ? done
            : then(() -> read(loop, offset + piece, to, start + piece, bytes - piece, done), done);
    if (!chunk.tryRead(loop, inChunk, to, start, piece, next)) {
      inTurn(
          loop,
          ended -> uncoverTail(loop, chunk, ended),
          then(() -> read(loop, offset, to, start, bytes, done), done));
    }
  }

  void append(IoLoop loop, long offset, Memory from, int start, int bytes, Completion done) {
    claimEnd(offset);
    wasNotOpened = false;

    inTurn(
        loop,
        ended -> write(loop, offset, from, start, bytes, ended),
        status -> {
          if (wasNotOpened) {
            expectAppendAt(offset);
          }
          thenExpectAppendAt(offset + bytes, done).complete(status);
        });
  }

  synchronized void finish(IoLoop loop, Completion done) {
    if (nextOffset > 0) {
      nextOffset = NO_APPEND;
    }
    inTurn(
        loop,
        ended -> CompletionChain.forEach(chunks, (c, next) -> c.close(loop, next), ended),
        done);
  }

  void erase(IoLoop loop, Completion done) {
    expectAppendAt(NO_APPEND);
    // Last chunk first, so that an erase that is cut short leaves a shorter slab, with no hole.
    List<OpenChannelChunk> backwards = new ArrayList<>(chunks);
    Collections.reverse(backwards);

    inTurn(
        loop,
        ended -> {
          writtenUntil = 0;
          CompletionChain.forEach(backwards, (c, next) -> c.reset(loop, next), ended);
        },
        thenExpectAppendAt(0, done));
  }

  private void write(IoLoop loop, long offset, Memory from, int start, int bytes, Completion done) {
    if (report.bad()) {
      done.complete(IoStatus.FAILED);
      return;
    }
    int piece = (int) Math.min(bytes, drive.chunkBytes() - offset % drive.chunkBytes());
    Runnable next =
        () -> {
          writtenUntil = offset + piece;
          if (piece == bytes) {
            done.complete(IoStatus.OK);
          } else {
            write(loop, offset + piece, from, start + piece, bytes - piece, done);
          }
        };
    if (offset < writtenUntil) {
      // This append is being repeated, as a later chunk of it was not opened.
      write(loop, offset + piece, from, start + piece, bytes - piece, done);
    } else {
      // No status stands for too many open chunks. But a fault of the flash leaves a chunk open or
      // closed, so one that is still free was refused.
      Completion failed =
          status -> {
            wasNotOpened = status == IoStatus.FAILED && chunkAt(offset).isFree();
            done.complete(status);
          };
      chunkAt(offset).append(loop, from, start, piece, then(next, failed));
    }
  }

  /** Pads a chunk that an earlier process left open, so that its last bytes can be read. */
  private void uncoverTail(IoLoop loop, OpenChannelChunk chunk, Completion done) {
    // Other threads may have closed the chunk meanwhile, or even begun to fill it anew.
    if (!chunk.lacksTail()) {
      done.complete(IoStatus.OK);
    } else if (readOnly) {
      done.complete(IoStatus.FAILED);
    } else {
      chunk.close(loop, done);
    }
  }

  private OpenChannelChunk chunkAt(long offset) {
    return chunks.get((int) (offset / drive.chunkBytes()));
  }

  private synchronized void claimEnd(long offset) {
    if (offset != nextOffset) {
      throw new IllegalStateException(
          nextOffset == NO_APPEND
              ? "append to a slab that is busy, finished, failed, or was written before this open"
              : "append at %d to a slab that ends at %d".formatted(offset, nextOffset));
    }
    nextOffset = NO_APPEND;
  }

  private synchronized void expectAppendAt(long offset) {
    nextOffset = offset;
  }

  private Completion thenExpectAppendAt(long offset, Completion done) {
    return status -> {
      if (status == IoStatus.OK) {
        expectAppendAt(offset);
      }
      done.complete(status);
    };
  }

  /** Runs a change on its loop once those before it have ended. */
  private synchronized void inTurn(IoLoop loop, Consumer<Completion> change, Completion done) {
    Completion ended =
        status -> {
          endTurn();
          done.complete(status);
        };
    Runnable begin = () -> loop.execute(() -> change.accept(ended));
    changes.add(begin);
    if (changes.size() == 1) {
      begin.run();
    }
  }

  private synchronized void endTurn() {
    changes.remove();
    if (!changes.isEmpty()) {
      changes.element().run();
    }
  }
}
