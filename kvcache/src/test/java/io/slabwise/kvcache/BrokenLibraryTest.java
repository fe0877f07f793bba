package io.slabwise.kvcache;

import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.boot.Futures;
import io.slabwise.kvcache.embed.ApiCall;
import io.slabwise.kvcache.embed.CallDispatcher;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.libssd.IoLoop;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Where the server would exit, the library's calls fail and the JVM lives on. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class BrokenLibraryTest {
  private static final Call FLUSH = new Call((session, done) -> session.flushAll(0, done));

  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void anErrorOnOneThreadFailsAllLaterCallsAndTheStopIsNotClean(boolean async) {
    var calls = new CallDispatcher(open());
    var throwing =
        new Call(
            (session, done) -> {
              throw new OutOfMemoryError("on purpose");
            });

    assertThatThrownBy(
            () ->
                assertThat(async ? Futures.join(calls.submit(throwing)) : calls.run(throwing))
                    .isNull())
        .hasMessage("on purpose");

    assertThat(calls.run(FLUSH)).isEqualTo(Outcome.DEVICE_ERROR);
    assertThatIllegalStateException().isThrownBy(calls::close).withMessageContaining("on purpose");
    assertThat(Engines.inspect(folder.resolve("cache"), null).cleanStop()).isFalse();
  }

  @Test
  void aStateFileThatIsCutShortIsNamedAsTheCause() throws Exception {
    Engine engine = open();
    var calls = new CallDispatcher(engine);
    var broken = new CompletableFuture<Boolean>();
    engine.health().addListener(() -> broken.complete(true));

    try (var state = FileChannel.open(folder.resolve("cache.slabwise-state"), WRITE)) {
      state.truncate(0);
    }

    broken.get();
    assertThat(engine.health().level()).isEqualTo(Health.BROKEN);
    assertThat(engine.health().report().reason()).contains("state file");
    assertThat(calls.run(FLUSH)).isEqualTo(Outcome.DEVICE_ERROR);
    assertThatThrownBy(calls::close).isInstanceOf(InternalError.class);
  }

  @Test
  void aFlushThatIsUnderWayWhenTheBackgroundThreadDiesIsAnswered() {
    var armed = new AtomicBoolean();
    Device drive =
        new ForwardingDevice(
            Devices.open(folder.resolve("store"), new DeviceOptions(64 << 20, 2 << 20, false))) {
          @Override
          public void sync(IoLoop loop, Completion done) {
            if (armed.get()) {
              throw new IllegalStateException("on purpose");
            }
            super.sync(loop, done);
          }
        };
    Settings settings =
        Settings.builder().mode(Mode.STORE).memoryBytes(32 << 20).threads(2).build();
    var calls = new CallDispatcher(Engines.open(settings, List.of(), List.of(drive)));
    armed.set(true);

    assertThat(calls.run(FLUSH)).isEqualTo(Outcome.DEVICE_ERROR);
    assertThatIllegalStateException().isThrownBy(calls::close).withMessage("on purpose");
  }

  private Engine open() {
    Settings settings =
        Settings.builder().sizeBytes(32 << 20).memoryBytes(32 << 20).threads(4).build();
    return Engines.open(settings, List.of(folder.resolve("cache")), List.of());
  }

  private record Call(BiConsumer<Session, Consumer<Outcome>> work) implements ApiCall<Outcome> {
    @Override
    public long heldBytes() {
      return 0;
    }

    @Override
    public int keys() {
      return 1;
    }

    @Override
    public void start(Session session, Consumer<Outcome> done) {
      work.accept(session, done);
    }

    @Override
    public Outcome result(Outcome outcome) {
      return outcome;
    }
  }
}
