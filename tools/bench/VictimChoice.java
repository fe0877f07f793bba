import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FullSlabTracker;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.Slab.SlabState;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.flash.SlabPool.SlabPurpose;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.policy.LearnedCleaning;
import io.slabwise.kvcache.policy.SlabQueue;
import io.slabwise.kvcache.policy.SlabView;
import io.slabwise.kvcache.policy.UseStates;
import io.slabwise.kvcache.policy.VictimChooser;
import io.slabwise.kvcache.policy.VictimChooser.FlashState;
import io.slabwise.kvcache.policy.Watermarks;
import io.slabwise.kvcache.policy.WorthModel;
import io.slabwise.kvcache.policy.WriteOrder;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;
import io.slabwise.libssd.VirtualLoop;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;

/**
 * Times choosing a victim, taking it and filling another slab, at 4,000 and at 4,000,000 slabs. The
 * table, the pool and the default policy are the engine's; the device does nothing. The last line
 * is the ratios, as JSON.
 *
 * <pre>
 * java -cp cli/target/unpacked/lib/slabwise.jar tools/bench/VictimChoice.java
 * </pre>
 */
public final class VictimChoice implements AutoCloseable {
  private static final int SLAB_BYTES = 8 << 20;
  private static final int ROUNDS = 9;
  private static final int VICTIMS_PER_ROUND = 100_000;
  private static final FrameHeader TWO_RECORDS =
      new FrameHeader(SLAB_BYTES, SLAB_BYTES - 128, 2, 0, false);

  private final VictimChooser chooser = new LearnedCleaning(new WorthModel(UseStates.FOUR_BITS), new WriteOrder(0));
  private final SplittableRandom random = new SplittableRandom(1);
  private final FlashDrives flash;
  private final SlabPool pool;
  private final FullSlabTracker full;
  private long generation;

  private VictimChoice(int slabs) {
    var device = new NoDevice(new Geometry(slabs, SLAB_BYTES, 4096, 4096, 1, 1, slabs, false));
    var identity = new DeviceIdentity(1, 1, SLAB_BYTES, slabs, 256, Mode.CACHE, 1, 4096);
    flash = new FlashDrives(List.of(device), List.of(identity), new VirtualLoop());
    pool = new SlabPool(flash, Settings.DEFAULTS);
    full = pool.fullSlabs();
    // On a drive that has been in use, a slab's age says nothing of its place.
    int[] ids = new int[slabs];
    for (int id = 0; id < slabs; id++) {
      int other = random.nextInt(id + 1);
      ids[id] = ids[other];
      ids[other] = id;
    }
    for (int i = 0; i < slabs; i++) {
      Slab slab = flash.slabs().get(ids[i]);
      boolean isFree = i < slabs / 100;
      if (!isFree) {
        fill(slab);
      }
      pool.adopt(slab, isFree ? SlabState.FREE : SlabState.FULL);
    }
    var listeners = new ArrayList<>(chooser.listeners());
    // The cleaner's own three queues.
    listeners.add(new SlabQueue(slab -> 0));
    listeners.add(new SlabQueue(SlabView::liveShare));
    listeners.add(new SlabQueue(SlabView::erases));
    full.start(listeners);
  }

  public static void main(String[] arguments) {
    try (var small = new VictimChoice(4_000);
        var large = new VictimChoice(4_000_000)) {
      double evicting = compare("evicting the oldest", small, large, false);
      double copying = compare("copying the emptiest", small, large, true);
      System.out.printf(
          Locale.ROOT,
          "{\"victim_evicting\": %.3f, \"victim_copying\": %.3f}%n",
          evicting,
          copying);
    }
  }

  @Override
  public void close() {
    flash.close();
  }

  private static double compare(
      String name, VictimChoice small, VictimChoice large, boolean kills) {
    double[] smallNanos = new double[ROUNDS];
    double[] largeNanos = new double[ROUNDS];
    for (int round = 0; round < ROUNDS; round++) {
      smallNanos[round] = small.nanosPerVictim(kills);
      largeNanos[round] = large.nanosPerVictim(kills);
    }
    double ratio = median(largeNanos) / median(smallNanos);
    System.out.printf(
        Locale.ROOT,
        "%s: %.0f ns with 4,000 slabs, %.0f ns with 4,000,000, %.2f times%n",
        name,
        median(smallNanos),
        median(largeNanos),
        ratio);
    return ratio;
  }

  private static double median(double[] values) {
    return Arrays.stream(values).sorted().toArray()[values.length / 2];
  }

  /** With {@code kills}, half of some slab dies before each choice. */
  private double nanosPerVictim(boolean kills) {
    long startNanos = System.nanoTime();
    for (int i = 0; i < VICTIMS_PER_ROUND; i++) {
      Slab some = flash.slabs().get(random.nextInt(flash.slabs().size()));
      if (kills && some.liveRecords() > 0) {
        some.countDead(SLAB_BYTES / 2);
      }
      full.catchUp();
      var state =
          new FlashState(
              full.channels(null), 0, pool.usableSlabs(), new Watermarks(1, 2), false, 0.99, 1);
      var victim = (Slab) chooser.choose(state).victim();
      full.takeForCleaning(victim);
      pool.recycle(victim, victim::clear);
      Slab next = pool.open(SlabPurpose.WRITES);
      fill(next);
      pool.close(next);
    }
    return (double) (System.nanoTime() - startNanos) / VICTIMS_PER_ROUND;
  }

  private void fill(Slab slab) {
    slab.beginGeneration(++generation, random.nextBoolean());
    slab.countFrame(TWO_RECORDS, SLAB_BYTES);
    slab.extend(SLAB_BYTES, Slab.NEVER);
    slab.setFilled(true);
  }

  private record NoDevice(Geometry geometry) implements Device {
    @Override
    public String name() {
      return "none";
    }

    @Override
    public String description() {
      return name();
    }

    @Override
    public SlabReport report(int slab) {
      return new SlabReport(0, 0, false);
    }

    @Override
    public void read(IoLoop loop, int slab, long at, Memory to, int start, int n, Completion done) {
      throw new UnsupportedOperationException();
    }

    @Override
    public void append(
        IoLoop loop, int slab, long at, Memory from, int start, int n, Completion done) {
      throw new UnsupportedOperationException();
    }

    @Override
    public void finish(IoLoop loop, int slab, Completion done) {
      done.complete(IoStatus.OK);
    }

    @Override
    public void erase(IoLoop loop, int slab, Completion done) {
      done.complete(IoStatus.OK);
    }

    @Override
    public void sync(IoLoop loop, Completion done) {
      done.complete(IoStatus.OK);
    }

    @Override
    public void close() {}
  }
}
