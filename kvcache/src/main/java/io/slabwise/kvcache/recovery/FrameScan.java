package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FrameReader;
import io.slabwise.kvcache.flash.FrameReader.SummarizedFrame;
import io.slabwise.kvcache.flash.Slab;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Queue;

/**
 * Shows a drive's frame summaries with their tombstones, reading many slabs at once. It changes
 * nothing, so a drive can be scanned again.
 */
public final class FrameScan implements AutoCloseable {
  /** Is shown each slab's frames in order. It may drive the loop. */
  @FunctionalInterface
  public interface FrameVisitor {
    /** Returns whether to go on with this slab. */
    boolean visit(Slab slab, SummarizedFrame frame, TombstoneBitmap tombstones);
  }

  /** What it takes to walk one slab. */
  private record SlabWalker(FrameReader reader, TombstoneBitmap tombstones) {}

  private record ReadFrame(SlabWalker walker, Slab slab, SummarizedFrame frame) {}

  private final FlashDrives flash;
  private final TombstoneLists tombstones;
  private final List<SlabWalker> walkers = new ArrayList<>();
  private final Queue<ReadFrame> arrived = new ArrayDeque<>();
  private final int maxFrameBytes;
  private int inFlight;

  public FrameScan(FlashDrives flash, TombstoneLists tombstones, int maxFrameBytes) {
    this.flash = flash;
    this.tombstones = tombstones;
    this.maxFrameBytes = maxFrameBytes;
    while (walkers.size() < tombstones.scannedSlabs()) {
      walkers.add(
          new SlabWalker(
              new FrameReader(flash, maxFrameBytes), new TombstoneBitmap(flash.slabBytes())));
    }
  }

  public int maxFrameBytes() {
    return maxFrameBytes;
  }

  /** Visits the slabs that hold records, newest first. */
  public void run(RecoveredDrive drive, FrameVisitor visitor) {
    try (var slabs = new SlabsNewestFirst(drive.drive().slabs())) {
      for (int done = 0; done < slabs.size(); ) {
        List<Slab> batch = tombstones.prepare(drive, slabs.subList(done, slabs.size()));
        walk(batch.iterator(), visitor);
        done += batch.size();
      }
    }
  }

  @Override
  public void close() {
    for (SlabWalker walker : walkers) {
      walker.reader.close();
      walker.tombstones.close();
    }
  }

  private void walk(Iterator<Slab> rest, FrameVisitor visitor) {
    walkers.forEach(walker -> startNext(walker, rest));
    while (inFlight > 0) {
      flash.loop().runUntil(() -> !arrived.isEmpty());
      // Half at a time, so that the device works on one half while the other is indexed.
      for (int left = Math.min(arrived.size(), (walkers.size() + 1) / 2); left > 0; left--) {
        ReadFrame arrival = arrived.remove();
        SlabWalker walker = arrival.walker;
        inFlight--;
        if (visitor.visit(arrival.slab, arrival.frame, walker.tombstones)
            && walker.reader.hasNext()) {
          readFrame(walker, arrival.slab);
        } else {
          startNext(walker, rest);
        }
      }
      flash.loop().submit();
    }
  }

  private void startNext(SlabWalker walker, Iterator<Slab> rest) {
    if (rest.hasNext()) {
      Slab slab = rest.next();
      walker.reader.rewind(slab);
      tombstones.spread(slab, walker.tombstones);
      readFrame(walker, slab);
    }
  }

  private void readFrame(SlabWalker walker, Slab slab) {
    inFlight++;
    walker.reader.next(slab, frame -> arrived.add(new ReadFrame(walker, slab, frame)));
  }
}
