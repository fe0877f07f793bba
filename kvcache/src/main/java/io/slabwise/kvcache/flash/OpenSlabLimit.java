package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * How many slabs one drive lets be open. That starts as what the drive says, and falls to what was
 * open whenever the drive refuses to open another.
 *
 * <p>A refused frame then waits for another slab, as one does whose write failed. The journal
 * cannot wait, since the slabs of records may need room in it before they can be closed. So one of
 * those is finished for it here, and that slab's next append is refused instead.
 */
final class OpenSlabLimit {
  private static final Logger LOG = LoggerFactory.getLogger(OpenSlabLimit.class);

  /** One for the journal and one for records. */
  private static final int LEAST_SLABS = 2;

  private static final int MAX_REFUSALS_BELOW_LEAST = 8;

  private final Device device;

  /** Those that are partly written or on their way to it, oldest first. */
  private final Set<Slab> open = new LinkedHashSet<>();

  private final Set<Slab> busy = new HashSet<>();
  private final Set<Slab> finishedForJournal = new HashSet<>();
  private List<Runnable> afterNextEnd = new ArrayList<>();
  private int slabs;
  private long openings;
  private int refusalsBelowLeast;

  OpenSlabLimit(Device device, int reportedSlabs) {
    this.device = device;
    slabs = reportedSlabs;
  }

  int slabs() {
    return slabs;
  }

  /** Whether the drive goes on refusing even the slabs that nothing works without. */
  boolean isTooLow() {
    return refusalsBelowLeast >= MAX_REFUSALS_BELOW_LEAST;
  }

  /** Whether an append that has just failed was only refused, and has left its slab unharmed. */
  boolean hasRefused(Slab slab) {
    return finishedForJournal.contains(slab) || device.wasNotOpened(slab.number());
  }

  /** Runs an append. {@code fills} says that it reaches the slab's end. */
  void append(IoLoop loop, Slab slab, boolean fills, Consumer<Completion> write, Completion done) {
    if (finishedForJournal.contains(slab)) {
      loop.execute(() -> done.complete(IoStatus.FAILED));
      return;
    }
    boolean opens = open.add(slab);
    openings += opens ? 1 : 0;
    busy.add(slab);
    Completion ended =
        status -> {
          if (opens && status == IoStatus.OK && open.size() >= LEAST_SLABS) {
            refusalsBelowLeast = 0;
          }
          end(slab, fills || status != IoStatus.OK);
          done.complete(status);
        };
    // A passing fault on the way to the drive looks like a refusal, so only a second one counts.
    write.accept(unlessRefused(slab, ended, () -> tryAgain(loop, slab, write, ended)));
  }

  void finish(IoLoop loop, Slab slab, Completion done) {
    if (busy.add(slab)) {
      finishedForJournal.remove(slab);
      device.finish(
          loop,
          slab.number(),
          status -> {
            end(slab, true);
            done.complete(status);
          });
    } else {
      afterNextEnd.add(() -> finish(loop, slab, done));
    }
  }

  private void tryAgain(IoLoop loop, Slab slab, Consumer<Completion> write, Completion done) {
    int othersBefore = open.size() - 1;
    long openingsBefore = openings;
    Runnable refused =
        () -> {
          // Slabs open and close during the write, and the limit must not come out too low.
          learn(othersBefore + (int) (openings - openingsBefore));
          if (!holdsRecords(slab) && open.stream().anyMatch(OpenSlabLimit::holdsRecords)) {
            makeRoom(loop, () -> tryAgain(loop, slab, write, done));
          } else {
            done.complete(IoStatus.FAILED);
          }
        };
    write.accept(unlessRefused(slab, done, refused));
  }

  private void learn(int mostSlabs) {
    refusalsBelowLeast += mostSlabs < LEAST_SLABS ? 1 : 0;
    if (Math.max(LEAST_SLABS, mostSlabs) < slabs) {
      slabs = Math.max(LEAST_SLABS, mostSlabs);
      LOG.warn(
          "{} refused to open another slab; from now on at most {} are open", device.name(), slabs);
    }
  }

  private void makeRoom(IoLoop loop, Runnable then) {
    List<Slab> ofRecords = open.stream().filter(OpenSlabLimit::holdsRecords).toList();
    Slab idle = ofRecords.stream().filter(slab -> !busy.contains(slab)).findFirst().orElse(null);
    if (idle != null) {
      finish(loop, idle, status -> then.run());
      finishedForJournal.add(idle);
    } else if (ofRecords.isEmpty()) {
      then.run();
    } else {
      afterNextEnd.add(() -> makeRoom(loop, then));
    }
  }

  private void end(Slab slab, boolean closes) {
    busy.remove(slab);
    if (closes) {
      open.remove(slab);
    }
    if (!afterNextEnd.isEmpty()) {
      List<Runnable> due = afterNextEnd;
      afterNextEnd = new ArrayList<>();
      due.forEach(Runnable::run);
    }
  }

  private static boolean holdsRecords(Slab slab) {
    return slab.state() != SlabState.JOURNAL;
  }

  private Completion unlessRefused(Slab slab, Completion done, Runnable refused) {
    return status -> {
      if (status == IoStatus.FAILED && device.wasNotOpened(slab.number())) {
        refused.run();
      } else {
        done.complete(status);
      }
    };
  }
}
