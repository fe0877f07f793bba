package io.slabwise.kvcache.background;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.policy.Demand;
import io.slabwise.kvcache.policy.Watermarks;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.Log;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class BrokenBackgroundTest {
  private final AtomicBoolean armed = new AtomicBoolean();
  private final CompletableFuture<Boolean> stuck = new CompletableFuture<>();
  private final CompletableFuture<Boolean> mayDie = new CompletableFuture<>();

  @Test
  void aFlushThatWaitsWhenTheThreadDiesIsAnswered(@TempDir Path folder) {
    Settings settings =
        Settings.builder()
            .sizeBytes(32 << 20)
            .memoryBytes(32 << 20)
            .provisioning(this::dieIfArmed)
            .build();
    Engine engine = Engines.open(settings, List.of(folder.resolve("cache")), List.of());
    try (var log = new Log();
        IoLoop loop = NativeLoop.open();
        var client = new Client(engine, loop)) {
      assertThat(client.set("key", Client.value(1, 10))).isEqualTo(Outcome.DONE);
      armed.set(true);
      stuck.join();

      var flushed = new CompletableFuture<Outcome>();
      client.session.flushAll(0, flushed::complete);
      mayDie.complete(true);
      client.await(flushed::isDone);

      assertThat(flushed.join()).isEqualTo(Outcome.DEVICE_ERROR);
      assertThat(client.flushAll(0)).isEqualTo(Outcome.DEVICE_ERROR);
      assertThat(client.read("key").outcome).isEqualTo(Outcome.DEVICE_ERROR);
      assertThat(log.text()).contains("The engine has stopped");
    }
    assertThatIllegalStateException().isThrownBy(engine::close).withMessage("on purpose");
  }

  /** The background thread calls this at least once a second. */
  private Watermarks dieIfArmed(Demand demand) {
    if (armed.get()) {
      stuck.complete(true);
      mayDie.join();
      throw new IllegalStateException("on purpose");
    }
    return new Watermarks(0, 0);
  }
}
