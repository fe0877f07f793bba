package io.slabwise.libssd.linux;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.sun.management.ThreadMXBean;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.libssd.contract.Driver;
import java.io.File;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

@ParameterizedClass(name = "io_uring {0}")
@ValueSource(booleans = {true, false})
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class NativeLoopTest {
  private static final int PAGE = 4096;
  private static final long MILLI = 1_000_000;

  @Parameter boolean ring;
  @TempDir Path folder;
  private final Memory memory = Memory.allocate(PAGE);
  private final List<Object> heard = new ArrayList<>();
  private NativeLoop loop;
  private Device device;

  @BeforeEach
  void open() {
    // On a thread that does not go on to use the loop.
    loop = CompletableFuture.supplyAsync(() -> new LinuxLoop(ring)).join();
    device = Devices.open(folder.resolve("slabs"), new DeviceOptions(PAGE, PAGE, false));
  }

  @AfterEach
  void close() {
    loop.close();
    device.close();
    memory.close();
  }

  @Test
  void thePropertyForcesTheThreadPool() {
    System.setProperty(NativeLoop.IO_URING_PROPERTY, "false");
    try (NativeLoop forced = NativeLoop.open()) {
      assertThat(forced.description()).isEqualTo("thread pool (io_uring is off)");
    } finally {
      System.clearProperty(NativeLoop.IO_URING_PROPERTY);
    }
  }

  @Test
  void theDescriptorIsReadableForEachKindOfWorkAndNotAfterwards() {
    assertThat(readableWithin(0)).isFalse();
    List<Runnable> starts =
        List.of(
            () -> loop.execute(() -> heard.add("own task")),
            () -> new Thread(() -> loop.execute(() -> heard.add("foreign task"))).start(),
            () -> loop.schedule(loop.nanoTime() + MILLI, () -> heard.add("timer")),
            () -> loop.schedule(0, () -> heard.add("late timer")),
            () -> loop.offload(() -> IoStatus.OK, heard::add),
            () -> device.append(loop, 0, 0, memory, 0, PAGE, heard::add),
            () -> device.read(loop, 0, 0, memory, 0, PAGE, heard::add),
            () -> loop.execute(() -> loop.execute(() -> heard.add("task of a task"))),
            () -> loop.execute(() -> loop.schedule(0, () -> heard.add("timer of a task"))));
    for (Runnable start : starts) {
      heard.clear();
      start.run();
      loop.submit();
      pollWhenReadableUntil(() -> !heard.isEmpty());
      // The sender's signal may trail its task, and is then taken back by one more poll.
      for (int turn = 0; turn < 2 && readableWithin(5); turn++) {
        assertThat(loop.poll()).isZero();
      }
      assertThat(readableWithin(0)).as("readable after %s", heard).isFalse();
    }
  }

  @Test
  void oneSubmitIsEnoughForAnyBacklog() {
    for (int i = 0; i < 2000; i++) {
      device.read(loop, 0, 0, memory, 0, PAGE, heard::add);
    }
    loop.submit();
    pollWhenReadableUntil(() -> heard.size() == 2000);
    assertThat(heard).containsOnly(IoStatus.OK);
  }

  @Test
  void timersRunInOrderAndNeverEarly() {
    long startNanos = loop.nanoTime();
    for (int millis : new int[] {9, 3, 6}) {
      for (String name : List.of(millis + "a", millis + "b")) {
        long atNanos = startNanos + millis * MILLI;
        loop.schedule(atNanos, () -> heard.add(loop.nanoTime() >= atNanos ? name : "early"));
      }
    }
    pollWhenReadableUntil(() -> heard.size() == 6);
    assertThat(heard).containsExactly("3a", "3b", "6a", "6b", "9a", "9b");
  }

  @Test
  void noWakeUpIsLostAmongRacingThreads() {
    int rounds = 2000;
    for (int i = 0; i < 3; i++) {
      var ran = new Semaphore(0);
      Runnable sender =
          () -> {
            for (int round = 0; round < rounds; round++) {
              loop.execute(
                  () -> {
                    heard.add(ran);
                    ran.release();
                  });
              ran.acquireUninterruptibly();
            }
          };
      new Thread(sender).start();
    }
    pollWhenReadableUntil(() -> heard.size() == 3 * rounds);
  }

  @Test
  void aTaskThatRepeatsItselfDoesNotHoldUpIo() {
    loop.execute(
        new Runnable() {
          @Override
          public void run() {
            loop.execute(this);
          }
        });
    device.read(loop, 0, 0, memory, 0, PAGE, heard::add);
    loop.runUntil(() -> !heard.isEmpty());
    assertThat(heard).containsExactly(IoStatus.OK);
  }

  @Test
  void anOffloadedCallBlocksNothingAndFailsIfItThrows() {
    var gate = new Semaphore(0);
    loop.offload(
        () -> {
          gate.acquireUninterruptibly();
          throw new IllegalStateException("thrown on purpose");
        },
        heard::add);
    assertThat(new Driver(device, loop).sync()).isEqualTo(IoStatus.OK);
    assertThat(heard).isEmpty();
    gate.release();
    loop.runUntil(() -> !heard.isEmpty());
    assertThat(heard).containsExactly(IoStatus.FAILED);
  }

  @Test
  void closeWaitsForAReadUnderWay() {
    byte[] data = Driver.randomBytes(1, PAGE);
    new Driver(device, loop).append(0, 0, data);
    device.read(loop, 0, 0, memory, 0, PAGE, heard::add);
    loop.submit();
    loop.close();
    assertThat(memory.buffer().get(PAGE - 1)).isEqualTo(data[PAGE - 1]).isNotZero();
    loop.execute(() -> heard.add("late"));
    assertThat(loop.poll()).isZero();
    assertThat(heard).isEmpty();
  }

  @Test
  void closeGivesBackEveryDescriptor() {
    var descriptors = new File("/proc/self/fd");
    int before = descriptors.list().length;
    for (int i = 0; i < 50; i++) {
      new LinuxLoop(ring).close();
    }
    assertThat(descriptors.list().length).isLessThan(before + 25);
  }

  @Test
  void readsThroughTheRingAllocateNothing() {
    assumeTrue(loop.description().equals("io_uring"), loop.description());
    var threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    var pending = new AtomicInteger();
    Completion done = status -> pending.decrementAndGet();
    BooleanSupplier idle = () -> pending.get() == 0;
    int reads = 5000;
    long allocatedBytes = 0;
    for (int pass = 0; pass < 2; pass++) {
      long before = threads.getCurrentThreadAllocatedBytes();
      for (int i = 0; i < reads; i++) {
        pending.incrementAndGet();
        device.read(loop, 0, 0, memory, 0, PAGE, done);
        loop.runUntil(idle);
      }
      allocatedBytes = threads.getCurrentThreadAllocatedBytes() - before;
    }
    assertThat(allocatedBytes).isLessThan(reads);
  }

  /** Drives the loop as a server does, and fails if it would have gone to sleep for good. */
  private void pollWhenReadableUntil(BooleanSupplier condition) {
    while (!condition.getAsBoolean()) {
      assertThat(readableWithin(20_000)).as("a wake-up").isTrue();
      loop.poll();
    }
  }

  private boolean readableWithin(int millis) {
    try (Memory event = Memory.allocate(16)) {
      int ready;
      do {
        ready = Libc.orErrno(Libc.CALLS.epoll_wait(loop.fd(), event.address(), 1, millis));
      } while (ready == -Errno.EINTR);
      return ready > 0;
    }
  }
}
