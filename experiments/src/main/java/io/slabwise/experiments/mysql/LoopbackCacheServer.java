package io.slabwise.experiments.mysql;

import io.slabwise.experiments.testbed.CacheScheme;
import io.slabwise.experiments.testbed.ExperimentScale;
import io.slabwise.experiments.testbed.SchemeSetup;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.libssd.NativeLoop;
import io.slabwise.server.Server;
import io.slabwise.server.settings.ServerSettings;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** One cache server on a loopback port, with a scheme's emulated drive running in real time. */
final class LoopbackCacheServer implements AutoCloseable {
  private final NativeLoop firmwareLoop = NativeLoop.open();
  private final Thread firmware = new Thread(this::runFirmware, "ssd-firmware");
  private final SchemeSetup setup;
  private final Engine engine;
  private final Server server;
  private volatile boolean closed;

  LoopbackCacheServer(
      CacheScheme scheme, ExperimentScale scale, double paperBytes, int recordBytes) {
    setup = new SchemeSetup(scheme, scale, paperBytes, recordBytes, firmwareLoop);
    firmware.setDaemon(true);
    firmware.start();
    engine = Engines.open(setup.settings, List.of(), List.of(setup.device()));
    var settings =
        ServerSettings.listeningOn(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
    server = Server.start(settings, engine);
  }

  InetSocketAddress address() {
    return server.addresses().get(0);
  }

  /** Waits for as long as the scheme would keep a request waiting. */
  void awaitReady() {
    var ready = new CompletableFuture<Boolean>();
    setup.whenReady(() -> ready.complete(true));
    ready.join();
  }

  @Override
  public void close() {
    server.close();
    engine.close();
    closed = true;
    firmwareLoop.execute(() -> {});
    setup.close();
  }

  private void runFirmware() {
    firmwareLoop.runUntil(() -> closed);
    firmwareLoop.close();
  }
}
