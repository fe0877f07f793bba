package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.format.ChainLayout;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;

/**
 * Reads from a slab, and past its end from the parts of its chain. For one read at a time, on any
 * thread, and reused. A chain may be erased meanwhile, so the caller must check what it gets.
 */
public final class SlabRead {
  private final IoLoop loop;
  private final Completion done;
  private final Completion pieceDone = this::endPiece;
  private int piecesLeft;
  private IoStatus worst = IoStatus.OK;

  public SlabRead(IoLoop loop, Completion done) {
    this.loop = loop;
    this.done = done;
  }

  public void start(Drive drive, int slabId, long offset, Memory to, int start, int bytes) {
    if (offset + bytes <= drive.geometry().slabBytes()) {
      drive.device().read(loop, slabId - drive.firstSlabId(), offset, to, start, bytes, done);
    } else {
      startPieces(drive, slabId, offset, to, start, bytes);
    }
  }

  private void startPieces(Drive drive, int headId, long offset, Memory to, int start, int bytes) {
    ChainLayout layout = drive.chainLayout();
    long end = offset + bytes;
    long next = offset;
    int id = headId;
    for (int position = 0; next < end && id != SlabTable.NO_SLAB; position++) {
      int pieceBytes = (int) (Math.min(end, layout.frameOffset(position + 1)) - next);
      if (pieceBytes > 0) {
        long from = layout.slabOffset(position) + next - layout.frameOffset(position);
        int at = start + (int) (next - offset);
        piecesLeft++;
        drive.device().read(loop, id - drive.firstSlabId(), from, to, at, pieceBytes, pieceDone);
        next += pieceBytes;
      }
      id = drive.table().nextInChain(id);
    }
    if (next < end) {
      piecesLeft++;
      loop.execute(() -> endPiece(IoStatus.FAILED));
    }
  }

  private void endPiece(IoStatus status) {
    worst = status == IoStatus.OK || worst == IoStatus.DEVICE_LOST ? worst : status;
    if (--piecesLeft == 0) {
      IoStatus result = worst;
      worst = IoStatus.OK;
      done.complete(result);
    }
  }
}
