package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FrameReader;
import io.slabwise.kvcache.flash.FrameReader.SummarizedFrame;
import io.slabwise.kvcache.flash.Slab;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.Queue;

/** Shows a drive's frame summaries with their tombstones, reading many slabs at once. */
public final class FrameScan implements AutoCloseable {
  private static final int READS_IN_FLIGHT = 32;

  /** Is shown each slab's frames in order. It may drive the loop. */
  @FunctionalInterface
  public interface FrameVisitor {
    /** Returns whether to go on with this slab. */
    boolean visit(Slab slab, SummarizedFrame frame, TombstoneBitmap tombstones);
  }

  private record ReadFrame(FrameReader reader, Slab slab, SummarizedFrame frame) {}

  private final FlashDrives flash;
  private final List<FrameReader> readers = new ArrayList<>();
  private final Queue<ReadFrame> arrived = new ArrayDeque<>();
  private int inFlight;

  public FrameScan(FlashDrives flash, int maxFrameBytes) {
    this.flash = flash;
    while (readers.size() < Math.min(READS_IN_FLIGHT, 1 + flash.slabs().size() / 8)) {
      readers.add(new FrameReader(flash, maxFrameBytes));
    }
  }

  /** Visits the slabs that hold records, newest first, with this much memory for tombstones. */
  public void run(RecoveredDrive drive, long scratchBytes, FrameVisitor visitor) {
    List<Slab> slabs =
        drive.drive().slabs().stream()
            .filter(slab -> slab.generation() != 0)
            .sorted(Comparator.comparingLong(Slab::generation).reversed())
            .toList();
    for (List<Slab> batch : TombstoneBitmap.batches(slabs, scratchBytes)) {
      try (var tombstones = new TombstoneBitmap(flash, drive, batch)) {
        run(batch, tombstones, visitor);
      }
    }
  }

  private void run(List<Slab> slabs, TombstoneBitmap tombstones, FrameVisitor visitor) {
    Iterator<Slab> rest = slabs.iterator();
    readers.forEach(reader -> startNext(reader, rest));
    while (inFlight > 0) {
      flash.loop().runUntil(() -> !arrived.isEmpty());
      // Half at a time, so that the device works on one half while the other is indexed.
      for (int left = Math.min(arrived.size(), READS_IN_FLIGHT / 2); left > 0; left--) {
        ReadFrame arrival = arrived.remove();
        inFlight--;
        if (visitor.visit(arrival.slab, arrival.frame, tombstones) && arrival.reader.hasNext()) {
          readFrame(arrival.reader, arrival.slab);
        } else {
          startNext(arrival.reader, rest);
        }
      }
      flash.loop().submit();
    }
  }

  @Override
  public void close() {
    readers.forEach(FrameReader::close);
  }

  private void startNext(FrameReader reader, Iterator<Slab> rest) {
    if (rest.hasNext()) {
      Slab slab = rest.next();
      reader.rewind(slab);
      readFrame(reader, slab);
    }
  }

  private void readFrame(FrameReader reader, Slab slab) {
    inFlight++;
    reader.next(slab, frame -> arrived.add(new ReadFrame(reader, slab, frame)));
  }
}
