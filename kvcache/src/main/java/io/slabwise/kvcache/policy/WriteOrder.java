package io.slabwise.kvcache.policy;

import static java.util.Objects.requireNonNull;

import io.slabwise.kvcache.policy.VictimChooser.FlashState;
import io.slabwise.libssd.WriteStreams;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Makes the slabs of a drive's write stream die in the order in which they were written. Its
 * reclaim units then empty one after another, wherever they begin, and it has nothing to copy.
 * Drives without streams are left alone.
 */
public final class WriteOrder implements FullSlabListener {
  /** When slabs die out of order, a simulated drive multiplies writes by 2 to 4. */
  private static final double DRIVE_AMPLIFICATION = 2.5;

  /** A few nearly full slabs in a row are chance, and no long run. */
  private static final int PATIENT_TURNS = 8;

  private final List<SlabQueue> oldestByStream;
  private long poorTurns;

  /** With 0 streams it changes no choice. */
  public WriteOrder(int streams) {
    oldestByStream = Stream.generate(() -> new SlabQueue(slab -> 0)).limit(streams).toList();
  }

  @Override
  public void start(SlabDirectory slabs) {
    oldestByStream.forEach(queue -> queue.start(slabs));
  }

  @Override
  public void filled(NumberedSlab slab) {
    if (isOrdered(slab)) {
      queueOf(slab).filled(slab);
    }
  }

  @Override
  public void left(NumberedSlab slab) {
    if (isOrdered(slab)) {
      queueOf(slab).left(slab);
    }
  }

  /** A queue's first slab or, on a drive with streams, the first of those whose turn it is. */
  @Nullable SlabView first(SlabQueue queue, List<Integer> channels) {
    var first = (NumberedSlab) queue.first(channels);
    if (first == null || !isOrdered(first)) {
      return first;
    }
    return oldestByStream.stream()
        .map(oldest -> oldest.first(first.channelId()))
        .filter(Objects::nonNull)
        .min(Comparator.comparingDouble(queue::score))
        .orElse(first);
  }

  /**
   * The slab to copy so as to win back dead space, if the emptiest is at most so live. One that is
   * nearly full may have to be moved out of the way; during a long run of those, every other victim
   * is out of order, so that writes go on.
   */
  @Nullable SlabView toCopy(SlabQueue byLiveShare, FlashState flash, double mostLiveShare) {
    var emptiest = (NumberedSlab) byLiveShare.first(flash.channels());
    if (emptiest == null || emptiest.liveShare() > mostLiveShare) {
      return null;
    }
    SlabView inTurn = requireNonNull(first(byLiveShare, flash.channels()));
    if (1 - emptiest.liveShare() <= DRIVE_AMPLIFICATION * (1 - inTurn.liveShare())) {
      poorTurns = 0;
      return inTurn;
    }
    poorTurns++;
    boolean mustGain =
        flash.starved()
            || flash.freeSlabs() < flash.watermarks().lowSlabs() - 1
            || (poorTurns > PATIENT_TURNS && poorTurns % 2 == 0);
    return mustGain ? emptiest : queueOf(emptiest).first(emptiest.channelId());
  }

  private SlabQueue queueOf(NumberedSlab slab) {
    return oldestByStream.get(slab.writeStream() - 1);
  }

  private boolean isOrdered(NumberedSlab slab) {
    return slab.writeStream() != WriteStreams.NO_HINT && !oldestByStream.isEmpty();
  }
}
