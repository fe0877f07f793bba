package io.slabwise.server;

import static io.slabwise.server.Talk.hit;
import static io.slabwise.server.Talk.set;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.server.metrics.MetricsEndpoint;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class HealthTest {
  private final MetricsEndpoint metrics =
      new MetricsEndpoint(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
  private final TrapClock clock = new TrapClock();
  private volatile boolean appendsFail;

  @TempDir Path folder;

  @AfterEach
  void closeMetrics() {
    metrics.close();
  }

  @ParameterizedTest
  @EnumSource(Mode.class)
  void aServerThatCanWriteNoMoreSaysSoEverywhereAndGoesOnServing(Mode mode) throws Exception {
    try (var server = new TestServer(folder, mode, options -> options.device = this::failing);
        Talk client = server.connect()) {
      metrics.watch(server.server());
      assertThat(client.stats(""))
          .containsEntry("health", "healthy")
          .containsEntry("health_reason", "ok");
      assertThat(fetch("/metrics").body()).contains("slabwise_health{level=\"healthy\"} 1");

      appendsFail = true;
      for (int i = 0; client.send(set("k" + i, "v".repeat(50_000))).line().equals("STORED"); i++) {
        assertThat(i).isLessThan(100_000);
      }

      TestServer.await(() -> !server.engine().health().level().allowsWrites());
      HttpResponse<String> health = fetch("/health");
      assertThat(health.statusCode()).isEqualTo(503);
      assertThat(health.body())
          .contains("refuse")
          .isEqualTo(client.stats("").get("health_reason") + "\n");
      String level = client.stats("").get("health");
      assertThat(level).isIn("out_of_flash", "records_lost");
      assertThat(fetch("/metrics").body())
          .contains(
              "slabwise_health{level=\"healthy\"} 0", "slabwise_health{level=\"" + level + "\"} 1");
    }
  }

  @Test
  void aStuckWorkerIsReportedUntilItIsBack() throws Exception {
    try (var server = new TestServer(folder, options -> options.workerClock = clock);
        Talk client = server.connect()) {
      metrics.watch(server.server());
      CompletableFuture<Boolean> hold = clock.holdWorkerOf(client);
      try (Talk ofOtherWorker = server.connect()) {
        TestServer.await(() -> server.server().checkHealth().level() == Health.WORKER_STUCK);
        assertThat(fetch("/health").body()).isEqualTo("a worker is stuck\n");
        assertThat(ofOtherWorker.stats("")).containsEntry("health", "worker_stuck");
        ofOtherWorker.send(set("k", "v") + "get k\r\n").expect("STORED\r\n" + hit("k", "v"));
      } finally {
        hold.complete(true);
      }
      TestServer.await(() -> server.server().checkHealth().level() == Health.HEALTHY);
      assertThat(fetch("/health").statusCode()).isEqualTo(200);
    }
  }

  @Test
  void aDeadWorkerBreaksTheEngineAndTheStopIsNotClean() throws Exception {
    var server = new TestServer(folder, options -> options.workerClock = clock);
    metrics.watch(server.server());
    try (Talk client = server.connect();
        Talk ofOtherWorker = server.connect()) {
      ofOtherWorker.send(set("k", "v")).expect("STORED\r\n");
      clock.runOnWorkerOf(
          client,
          () -> {
            throw new OutOfMemoryError("on purpose");
          });
      assertThat(client.rest()).isEmpty();
      assertThat(fetch("/health").statusCode()).isEqualTo(503);
      assertThat(fetch("/health").body()).contains("slabwise-worker-1", "on purpose");
      assertThat(ofOtherWorker.send("get k\r\n").line()).startsWith("SERVER_ERROR");
    }
    assertThatIllegalStateException()
        .isThrownBy(server::close)
        .withMessageContaining("did not stop cleanly");
  }

  private Device failing(Device file) {
    return new ForwardingDevice(file) {
      @Override
      public void append(
          IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
        if (appendsFail) {
          loop.execute(() -> done.complete(IoStatus.DEVICE_LOST));
        } else {
          super.append(loop, slab, offset, from, start, bytes, done);
        }
      }
    };
  }

  private HttpResponse<String> fetch(String path) throws Exception {
    InetSocketAddress address = metrics.address();
    var uri = new URI("http", null, address.getHostString(), address.getPort(), path, null, null);
    return HttpClient.newHttpClient()
        .send(HttpRequest.newBuilder(uri).build(), HttpResponse.BodyHandlers.ofString());
  }
}
