package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.FrameSalvage;
import io.slabwise.kvcache.format.FrameSummary;
import io.slabwise.kvcache.format.KeyHash;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.recovery.SlabWindow.PlacedLabel;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.ToLongFunction;

/**
 * Works out the generation of slabs from their frames alone. A checksum gives away 32 bits of a
 * seed, which cannot be turned back into a generation. So generations are tried one by one, each
 * against all the slabs at once, and a match counts if it makes another record pass too.
 */
final class GenerationSearch {
  private static final int GENERATIONS_PER_STEP = 1 << 20;
  private static final int FILTER_BITS = 1 << 22;
  private static final int LATER_FRAMES_TRIED = 2;

  /**
   * A journal may have gone on for this long, beyond twice its known length, and filled no slab.
   */
  private static final long SLACK = 1L << 24;

  /** With nothing at all to go by, it gives up after some minutes. */
  private static final long BLIND_LIMIT = 1L << 36;

  /** The seed that a checksum at an offset of a slab seems to have, and where its frame starts. */
  private record SeedClue(Slab slab, long frameOffset, long offset, int seed) {}

  private final DeviceIdentity identity;
  private final SlabWindow window;
  private final SalvageProgress progress;
  private final Map<Slab, Long> found = new HashMap<>();
  private final Map<Integer, List<SeedClue>> cluesOfSeed = new HashMap<>();
  private final BitSet filter = new BitSet(FILTER_BITS);
  private long highest;
  private List<SeedClue> open = List.of();

  /** {@code knownSequence} is how far the journal is known to have come, or 0. */
  GenerationSearch(
      DeviceIdentity identity, SlabWindow window, SalvageProgress progress, long knownSequence) {
    this.identity = identity;
    this.window = window;
    this.progress = progress;
    highest = knownSequence;
  }

  /** The generation of each of these slabs that shows one. {@code guess} is tried first. */
  Map<Slab, Long> find(List<Slab> slabs, ToLongFunction<Slab> guess) {
    found.clear();
    // Each offset is a search of its own, so the first frames, which all have the same, go first.
    search(slabs.stream().flatMap(slab -> headerClue(slab, 0).stream()).toList(), guess);
    search(
        slabs.stream()
            .filter(slab -> !found.containsKey(slab))
            .flatMap(slab -> laterClues(slab).stream())
            .toList(),
        guess);
    return Map.copyOf(found);
  }

  private Optional<SeedClue> headerClue(Slab slab, long offset) {
    PlacedLabel at = window.findLabel(slab, offset, offset + DeviceLabel.ALIGNMENT);
    if (at == null || at.label().kind() != LabelKind.FRAME) {
      return Optional.empty();
    }
    ByteBuffer page = window.read(slab, offset, DeviceLabel.ALIGNMENT);
    var checksum = new Checksum(page);
    int seed = FrameHeader.seedOf(page, checksum, 0);
    return Optional.ofNullable(FrameHeader.read(page, checksum, 0, seed))
        .map(header -> new SeedClue(slab, offset, offset, seed));
  }

  /** The last record of the first frame, and the headers of the next few. */
  private List<SeedClue> laterClues(Slab slab) {
    var clues = new ArrayList<SeedClue>();
    ByteBuffer start = window.readFrom(slab, 0);
    FrameSummary summary =
        FrameSalvage.findHeaderlessSummary(start, new KeyHash(identity.secret()));
    int at =
        summary == null
            ? 0
            : summary.offset(
                (summary.buffer().limit() - summary.start()) / FrameSummary.ENTRY_BYTES - 1);
    if (at > 0
        && RecordLayout.valueBytes(start, at) >= 0
        && RecordLayout.valueBytes(start, at)
            <= start.limit() - RecordLayout.valueStart(start, at)) {
      int unseeded = RecordLayout.checksum(new Checksum(start), at, RecordLayout.bytes(start, at));
      clues.add(new SeedClue(slab, 0, at, start.getInt(at) ^ unseeded));
      // A later label may be of an earlier filling.
      return clues;
    }
    PlacedLabel next = window.findLabel(slab, DeviceLabel.ALIGNMENT, Long.MAX_VALUE);
    for (int tried = 0; next != null && tried < LATER_FRAMES_TRIED; tried++) {
      headerClue(slab, next.offset()).ifPresent(clues::add);
      next = window.nextLabel(slab, next);
    }
    return clues;
  }

  /** Goes up and down from the highest known sequence, since a cache's slabs are all recent. */
  private void search(List<SeedClue> clues, ToLongFunction<Slab> guess) {
    cluesOfSeed.clear();
    filter.clear();
    for (SeedClue clue : clues) {
      cluesOfSeed.computeIfAbsent(clue.seed, seed -> new ArrayList<>()).add(clue);
      filter.set(clue.seed & (FILTER_BITS - 1));
      check(clue, guess.applyAsLong(clue.slab));
    }
    open = clues;
    long up = highest;
    for (long down = highest; hasOpenClues() && (down > 0 || up < limit()); ) {
      long[] offsets = open.stream().mapToLong(SeedClue::offset).distinct().toArray();
      tryRange(Math.max(0, down - GENERATIONS_PER_STEP), down, offsets);
      down = Math.max(0, down - GENERATIONS_PER_STEP);
      if (up < limit()) {
        tryRange(up, up + GENERATIONS_PER_STEP, offsets);
        up += GENERATIONS_PER_STEP;
      }
      progress.reach(clues.size() - open.size(), clues.size());
    }
  }

  private boolean hasOpenClues() {
    open = open.stream().filter(clue -> !found.containsKey(clue.slab)).toList();
    return !open.isEmpty();
  }

  private long limit() {
    return highest == 0 ? BLIND_LIMIT : 2 * highest + SLACK;
  }

  private void tryRange(long from, long to, long[] offsets) {
    for (long generation = from; generation < to; generation++) {
      long slabSeed = Checksum.slabSeed(identity.deviceId(), generation);
      for (long offset : offsets) {
        int seed = Checksum.seed(slabSeed, offset);
        if (filter.get(seed & (FILTER_BITS - 1))) {
          for (SeedClue clue : cluesOfSeed.getOrDefault(seed, List.of())) {
            check(clue, generation);
          }
        }
      }
    }
  }

  private void check(SeedClue clue, long generation) {
    long slabSeed = Checksum.slabSeed(identity.deviceId(), generation);
    if (Checksum.seed(slabSeed, clue.offset) == clue.seed
        && !found.containsKey(clue.slab)
        && isConfirmed(clue, slabSeed)) {
      found.put(clue.slab, generation);
      highest = Math.max(highest, generation);
    }
  }

  /** Where no other checksum is within reach, the one match has to do. */
  private boolean isConfirmed(SeedClue clue, long slabSeed) {
    ByteBuffer frames = window.readFrom(clue.slab, clue.frameOffset);
    var checksum = new Checksum(frames);
    for (int at = FrameHeader.BYTES; at < frames.limit(); at += Long.BYTES) {
      long offset = clue.frameOffset + at;
      if (offset != clue.offset
          && RecordLayout.isIntact(
              frames, checksum, at, frames.limit(), Checksum.seed(slabSeed, offset))) {
        return true;
      }
    }
    FrameHeader header =
        FrameHeader.read(frames, checksum, 0, Checksum.seed(slabSeed, clue.frameOffset));
    return header != null ? header.records() == 1 : clue.offset <= DeviceLabel.ALIGNMENT;
  }
}
