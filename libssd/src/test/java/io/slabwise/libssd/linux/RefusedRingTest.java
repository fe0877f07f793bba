package io.slabwise.libssd.linux;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.NativeLoop;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Each test has a thread of its own, since a seccomp filter lasts as long as its thread. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class RefusedRingTest {
  private static final int PAGE = 4096;

  @Test
  void fallsBackAndSaysWhyUnderAContainersSeccompFilter() {
    Seccomp.fail(Seccomp.IO_URING_SETUP, Errno.EPERM);
    try (NativeLoop loop = NativeLoop.open()) {
      assertThat(loop.description()).startsWith("thread pool (io_uring is refused: ");
    }
  }

  @Test
  void warnsOnceWithTheRemedyWhenLockedMemoryRunsOutAfterTheFirstRing() {
    NativeLoop.open().close();
    Seccomp.fail(Seccomp.IO_URING_SETUP, Errno.ENOMEM);
    assertThat(Logged.during(() -> assertThat(IoUring.openForSockets()).isNull()))
        .singleElement()
        .asString()
        .contains("WARN", "ulimit -l", "LimitMEMLOCK=");
    Runnable openAnother =
        () -> {
          try (NativeLoop loop = NativeLoop.open()) {
            assertThat(loop.description()).contains("thread pool", "LimitMEMLOCK=");
          }
        };
    assertThat(Logged.during(openAnother)).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(ints = {Errno.EAGAIN, Errno.EBUSY, Errno.EINTR, Errno.ENOMEM})
  void sleepsWhileTheKernelTakesNothingAndThenGoesOn(int errno, @TempDir Path folder)
      throws Exception {
    try (Device device =
            Devices.open(folder.resolve("slabs"), new DeviceOptions(PAGE, PAGE, false));
        Memory memory = Memory.allocate(PAGE);
        NativeLoop loop = NativeLoop.open()) {
      assumeTrue(loop.description().equals("io_uring"), loop.description());
      List<IoStatus> heard = new ArrayList<>();
      var refused =
          new FutureTask<>(
              () -> {
                Seccomp.fail(Seccomp.IO_URING_ENTER, errno);
                device.append(loop, 0, 0, memory, 0, PAGE, heard::add);
                long startNanos = loop.nanoTime();
                int wakeUps = 0;
                for (; loop.nanoTime() - startNanos < 50_000_000; wakeUps++) {
                  loop.await(1_000_000_000);
                }
                return wakeUps;
              });
      new Thread(refused).start();
      // Only a loop that does not sleep can wake more often; a slow machine wakes less.
      assertThat(refused.get()).isLessThan(200);
      assertThat(heard).isEmpty();
      loop.runUntil(() -> !heard.isEmpty());
      assertThat(heard).containsExactly(IoStatus.OK);
    }
  }
}
