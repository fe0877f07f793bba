package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.recovery.SlabWindow.PlacedLabel;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.stream.IntStream;

/**
 * Finds the parts of chains whose journal entries are lost. A part does not say where it belongs,
 * but slabs tend to be taken in order, and the record's checksum tells a right guess.
 */
final class ChainSearch {
  private static final int MAX_GUESSES = 64;

  private final SlabWindow window;
  private final List<Slab> looseParts = new ArrayList<>();

  ChainSearch(Drive drive, SlabWindow window, BitSet linkedParts) {
    this.window = window;
    for (Slab slab : drive.slabs()) {
      if (slab.generation() == 0 && !linkedParts.get(slab.number()) && beginsAsPart(slab)) {
        looseParts.add(slab);
      }
    }
  }

  /** Returns whether the head now has its parts. */
  boolean complete(Slab head) {
    int count = (int) head.drive().chainLayout().slabsFor(head.committedBytes()) - 1;
    int first = (int) looseParts.stream().filter(part -> part.number() < head.number()).count();
    int guesses = looseParts.size() < count ? 0 : Math.min(MAX_GUESSES, looseParts.size());
    for (int guess = first; guess < first + guesses; guess++) {
      List<Slab> parts =
          IntStream.range(guess, guess + count)
              .mapToObj(i -> looseParts.get(i % looseParts.size()))
              .toList();
      for (int i = 0; i <= count; i++) {
        (i == 0 ? head : parts.get(i - 1)).setNextInChain(i < count ? parts.get(i) : null);
      }
      if (hasIntactRecord(head)) {
        looseParts.removeAll(parts);
        return true;
      }
    }
    return false;
  }

  private boolean beginsAsPart(Slab slab) {
    PlacedLabel at = window.findLabel(slab, 0, DeviceLabel.ALIGNMENT);
    return at != null
        && at.label().kind() == LabelKind.FRAME
        && window.read(slab, 0, DeviceLabel.ALIGNMENT).getLong(DeviceLabel.BYTES) == 0;
  }

  private boolean hasIntactRecord(Slab head) {
    ByteBuffer frame = window.read(head, 0, (int) head.committedBytes());
    int at = new FrameSummary(frame, frame.limit() - FrameSummary.ENTRY_BYTES).offset(0);
    return RecordLayout.isIntact(
        frame, new Checksum(frame), at, frame.limit(), Checksum.seed(head.seed(), at));
  }
}
