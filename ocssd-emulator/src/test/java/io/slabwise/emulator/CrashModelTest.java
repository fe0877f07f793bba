package io.slabwise.emulator;

import static io.slabwise.libssd.IoStatus.OK;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;
import io.slabwise.libssd.VirtualLoop;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import java.util.SplittableRandom;
import java.util.function.LongFunction;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

/**
 * Random concurrent operations, faults and crashes against a model: every completed append reads
 * back after a kill, every synced one after a power cut, and the back end breaks no drive's rule.
 */
class CrashModelTest {
  private static final int UNIT = 4096;
  private static final int SLABS = 8;
  private static final int SLAB = 12 * UNIT;
  private static final int SEEDS = Integer.getInteger("seeds", 100);

  @Test
  void openChannelSlabsOfOneBlock() {
    check(seed -> ssd(1, seed));
  }

  @Test
  void openChannelSlabsOfThreeBlocks() {
    check(seed -> ssd(3, seed));
  }

  @Test
  void plainFile() {
    check(seed -> new SimulatedFile(SLABS, SLAB, faults(seed)));
  }

  private static SimulatedDrive ssd(int blocksPerSlab, long seed) {
    int blocks = SLABS * blocksPerSlab;
    var spec = CrashableSsd.strictSpec(blocks, SLAB / blocksPerSlab, blocks);
    return new CrashableSsd(spec, SLAB, Backing.memory(), faults(seed));
  }

  private static Faults faults(long seed) {
    return Faults.seeded(seed)
        .withFactoryBadShare(0.02)
        .withFailureRates(0, 0.003, 0.003)
        .withJitterNanos(300_000);
  }

  private static void check(LongFunction<SimulatedDrive> drives) {
    long checkedReads =
        LongStream.range(0, SEEDS).map(seed -> new Run(drives, seed).history().size()).sum();
    assertThat(checkedReads).isGreaterThan(100L * SEEDS);
    assertThat(new Run(drives, 1).history()).isEqualTo(new Run(drives, 1).history());
  }

  /** What the model knows of a slab. */
  private static final class Known {
    private byte[] data = new byte[0];
    private int appendedBytes;
    private int syncedBytes;
    private boolean appendable;
    private boolean busy;
  }

  private static final class Run {
    private final long seed;
    private final SplittableRandom random;
    private final SimulatedDrive drive;
    private final VirtualLoop loop = new VirtualLoop();
    private final Memory memory = Memory.allocate(SLABS * SLAB);
    private final Known[] slabs = new Known[SLABS];
    private final List<Long> checkedAtNanos = new ArrayList<>();
    private final List<Memory> buffers = new ArrayList<>();
    private final Queue<Memory> idleBuffers = new ArrayDeque<>();
    private Device device;

    Run(LongFunction<SimulatedDrive> drives, long seed) {
      this.seed = seed;
      random = new SplittableRandom(~seed);
      drive = drives.apply(seed);
      for (int slab = 0; slab < SLABS; slab++) {
        slabs[slab] = new Known();
      }
    }

    List<Long> history() {
      try (drive;
          memory) {
        for (int life = 0; life < 10; life++) {
          restart();
          for (int step = random.nextInt(300); step > 0; step--) {
            act(random.nextInt(SLABS));
            loop.advance(random.nextInt(400_000));
          }
          crash();
        }
        return checkedAtNanos;
      } catch (RuntimeException | AssertionError e) {
        throw new AssertionError("seed " + seed, e);
      } finally {
        buffers.forEach(Memory::close);
      }
    }

    private void restart() {
      device = drive.open();
      for (int slab = 0; slab < SLABS; slab++) {
        long writtenBytes = device.report(slab).writtenBytes();
        if (writtenBytes != SlabReport.UNKNOWN) {
          assertThat(writtenBytes).isGreaterThanOrEqualTo(slabs[slab].appendedBytes);
        }
        slabs[slab].busy = false;
        slabs[slab].appendable = writtenBytes == 0;
      }
    }

    private void crash() {
      if (random.nextBoolean()) {
        drive.killProcess();
      } else {
        drive.cutPower();
        for (Known known : slabs) {
          known.appendedBytes = known.syncedBytes;
        }
      }
      loop.close();
    }

    private void act(int slab) {
      Known known = slabs[slab];
      int choice = random.nextInt(20);
      if (choice == 0) {
        sync();
      } else if (known.busy || choice < 10) {
        read(slab, known);
      } else if (choice == 10) {
        known.busy = true;
        known.appendable = false;
        device.finish(loop, slab, status -> known.busy = false);
      } else if (known.appendable && choice > 11) {
        append(slab, known);
      } else if (choice < 14) {
        erase(slab);
      }
    }

    private void sync() {
      Known[] covered = slabs.clone();
      int[] bytes = Arrays.stream(covered).mapToInt(k -> k.appendedBytes).toArray();
      device.sync(
          loop,
          status -> {
            for (int slab = 0; slab < SLABS; slab++) {
              covered[slab].syncedBytes = Math.max(covered[slab].syncedBytes, bytes[slab]);
            }
          });
    }

    private void read(int slab, Known known) {
      if (known.appendedBytes == 0) {
        return;
      }
      int offset = UNIT * random.nextInt(known.appendedBytes / UNIT);
      int bytes = UNIT * (1 + random.nextInt((known.appendedBytes - offset) / UNIT));
      Memory to = idleBuffers.isEmpty() ? newBuffer() : idleBuffers.remove();
      device.read(
          loop,
          slab,
          offset,
          to,
          0,
          bytes,
          status -> {
            boolean erasedMeanwhile = slabs[slab] != known;
            if (!erasedMeanwhile) {
              assertThat(status).isEqualTo(OK);
              assertThat(to.buffer().slice(0, bytes))
                  .isEqualTo(ByteBuffer.wrap(known.data, offset, bytes));
              checkedAtNanos.add(loop.nanoTime());
            }
            idleBuffers.add(to);
          });
    }

    private Memory newBuffer() {
      buffers.add(Memory.allocate(SLAB));
      return buffers.get(buffers.size() - 1);
    }

    private void append(int slab, Known known) {
      int offset = known.appendedBytes;
      if (offset == 0) {
        known.data = new byte[SLAB];
        random.nextBytes(known.data);
        memory.buffer().put(slab * SLAB, known.data);
      }
      int bytes = Math.min(SLAB - offset, UNIT * random.nextInt(1, 6));
      known.busy = true;
      device.append(
          loop,
          slab,
          offset,
          memory,
          slab * SLAB + offset,
          bytes,
          status -> {
            known.busy = false;
            known.appendedBytes += status == OK ? bytes : 0;
            known.appendable = status == OK && known.appendedBytes < SLAB;
          });
    }

    private void erase(int slab) {
      Known fresh = new Known();
      fresh.busy = true;
      slabs[slab] = fresh;
      device.erase(
          loop,
          slab,
          status -> {
            fresh.busy = false;
            fresh.appendable = status == OK;
          });
    }
  }
}
