package io.slabwise.libssd.linux;

import static io.slabwise.libssd.IoStatus.FAILED;
import static io.slabwise.libssd.IoStatus.OK;
import static io.slabwise.libssd.contract.Driver.randomBytes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.block.PlainDevice;
import io.slabwise.libssd.contract.Driver;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What a loop makes of results that a healthy kernel seldom gives. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class RetryTest {
  private static final int PAGE = 4096;

  private final byte[] data = randomBytes(1, 2 * PAGE);

  /** The results of the next operations. Once they are used up, the kernel's own count. */
  private final Queue<Integer> script = new ArrayDeque<>();

  private final List<Integer> sentStreams = new ArrayList<>();
  private DeviceFile file;
  private Device device;
  private LinuxLoop loop;
  private Driver driver;

  @BeforeEach
  void open(@TempDir Path folder) {
    var options = new DeviceOptions(data.length, data.length, false);
    file = DeviceFileOpener.open(folder.resolve("slabs"), options);
    device = PlainDevice.open(file, options);
    loop = new LinuxLoop(() -> new ScriptedRing(IoUring.open()));
    driver = new Driver(device, loop);
    assumeTrue(loop.description().equals("io_uring"), loop.description());
  }

  @AfterEach
  void close() {
    loop.close();
    device.close();
  }

  @ParameterizedTest
  @ValueSource(ints = {Errno.EAGAIN, Errno.EINTR, Errno.ENOMEM})
  void transfersOutlastAKernelThatIsShortOfRoom(int errno) {
    script.addAll(List.of(-errno, -errno, PAGE, -errno));
    assertThat(driver.append(0, 0, data)).isEqualTo(OK);
    script.addAll(List.of(-errno, PAGE, -errno, -errno));
    assertThat(driver.read(0, 0, data.length)).isEqualTo(data);
    assertThat(script).isEmpty();
  }

  @Test
  void retriesComeToAnEndAndTheNextOperationStartsAfresh() {
    script.addAll(Collections.nCopies(14, -Errno.EAGAIN));
    assertThat(driver.append(0, 0, data)).isEqualTo(FAILED);
    assertThat(script).hasSize(1);
    assertThat(driver.append(0, 0, data)).isEqualTo(OK);
  }

  @Test
  void aSyncIsRepeatedUnlessThatCouldHideALoss() {
    script.add(-Errno.EAGAIN);
    assertThat(driver.sync()).isEqualTo(OK);
    script.add(-Errno.ENOMEM);
    assertThat(driver.sync()).isEqualTo(FAILED);
  }

  @Test
  void aRepeatedWriteKeepsItsStreamAndTheNextOperationHasNone() {
    script.addAll(List.of(-Errno.EAGAIN, PAGE));
    assertThat(writeToStream(3)).isEqualTo(OK);
    assertThat(driver.read(0, 0, data.length)).isEqualTo(data);
    assertThat(sentStreams).containsExactly(3, 3, 3, 0);
  }

  @ParameterizedTest
  @ValueSource(ints = {Errno.EINVAL, Errno.EOPNOTSUPP})
  void aRejectedStreamIsLeftOutFromThenOn(int errno) {
    script.add(-errno);
    List<String> log =
        Logged.during(
            () -> assertThat(List.of(writeToStream(3), writeToStream(2))).containsOnly(OK));
    assertThat(log).singleElement().asString().contains(file.name(), "rejected a write stream");
    assertThat(sentStreams).containsExactly(3, 0, 0);
    assertThat(driver.read(0, 0, data.length)).isEqualTo(data);
  }

  @Test
  void aWriteThatFailsWithoutItsStreamTooDoesNotEndStreams() {
    script.addAll(List.of(-Errno.EINVAL, -Errno.EINVAL));
    assertThat(writeToStream(3)).isEqualTo(FAILED);
    assertThat(writeToStream(2)).isEqualTo(OK);
    assertThat(writeToStream(1)).isEqualTo(OK);
    assertThat(sentStreams).containsExactly(3, 0, 2, 1);
  }

  private IoStatus writeToStream(int stream) {
    try (Memory memory = Memory.allocate(data.length)) {
      memory.buffer().put(0, data);
      return driver.run(done -> file.write(loop, 0, memory, 0, data.length, stream, done));
    }
  }

  /** A real ring for one operation at a time, which moves only the bytes that the script says. */
  private final class ScriptedRing implements IoRing {
    private final IoUring real;

    ScriptedRing(IoUring real) {
      this.real = real;
    }

    @Override
    public int fd() {
      return real.fd();
    }

    @Override
    public void add(QueuedIo io) {
      sentStreams.add(io.stream);
      int bytes = io.bytes;
      io.bytes = Math.max(0, Objects.requireNonNullElse(script.peek(), bytes));
      real.add(io);
      io.bytes = bytes;
    }

    @Override
    public boolean flush() {
      return real.flush();
    }

    @Override
    public int reap(IoUring.ResultListener results) {
      return real.reap(
          (id, result) -> results.accept(id, Objects.requireNonNullElse(script.poll(), result)));
    }

    @Override
    public void close() {
      real.close();
    }
  }
}
