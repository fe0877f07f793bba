package io.slabwise.server;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.LifetimeClock;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.Devices;
import io.slabwise.server.settings.Passwords;
import io.slabwise.server.settings.ServerSettings;
import java.io.IOException;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import javax.net.ssl.SSLEngine;

/** The real server and engine, on a file and a free loopback port. */
public final class TestServer implements AutoCloseable {
  /** The settings that tests change, starting as the defaults. */
  public static final class Options {
    List<InetSocketAddress> listen =
        List.of(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
    Path unixSocket;
    int maxConnections = ServerSettings.DEFAULT_MAX_CONNECTIONS;
    Duration idleTimeout;
    Duration stallTimeout = ServerSettings.DEFAULT_STALL_TIMEOUT;
    boolean flushAllEnabled = true;
    Passwords passwords;
    int verbosity;
    Supplier<SSLEngine> tls;
    Consumer<Settings.Builder> engine = defaults -> {};

    /** Puts something between the engine and its file. */
    UnaryOperator<Device> device;

    /** The clock that the workers read, and the engine does not. */
    InstantSource workerClock;

    private ServerSettings build() {
      return new ServerSettings(
          listen,
          unixSocket,
          0b111_000_000,
          maxConnections,
          idleTimeout,
          stallTimeout,
          flushAllEnabled,
          passwords,
          verbosity,
          tls);
    }
  }

  private final Path device;
  private final Mode mode;
  private final Options settings = new Options();
  private Engine engine;
  private Server server;

  public TestServer(Path folder) {
    this(folder, defaults -> {});
  }

  public TestServer(Path folder, Consumer<Options> options) {
    this(folder, Mode.CACHE, options);
  }

  public TestServer(Path folder, Mode mode, Consumer<Options> options) {
    this.mode = mode;
    device = folder.resolve("cache");
    options.accept(settings);
    start();
  }

  public Server server() {
    return server;
  }

  public Engine engine() {
    return engine;
  }

  public int port() {
    return server.addresses().get(0).getPort();
  }

  public Talk connect() throws IOException {
    return new Talk(port());
  }

  /** Restarts on the same ports, which leaves every item on flash and none in memory. */
  public void moveItemsToFlash() {
    settings.listen = server.addresses();
    close();
    start();
  }

  /** Since the last restart. */
  public long flashHits() {
    return engine.stats().get(Stat.FLASH_HITS);
  }

  /** Waits for something that the server does in its own time. */
  public static void await(BooleanSupplier condition) throws InterruptedException {
    for (int tries = 0; !condition.getAsBoolean(); tries++) {
      if (tries == 3000) {
        throw new AssertionError("the condition never held");
      }
      Thread.sleep(10);
    }
  }

  @Override
  public void close() {
    server.close();
    engine.close();
  }

  private Engine openEngine(Settings cache) {
    if (settings.device == null) {
      return Engines.open(cache, List.of(device), List.of());
    }
    var options = new DeviceOptions(cache.sizeBytes(), Engines.slabBytes(cache), false);
    Device wrapped = settings.device.apply(Devices.open(device, options));
    return Engines.open(cache, List.of(), List.of(wrapped));
  }

  private Engine withWorkerClock() {
    if (settings.workerClock == null) {
      return engine;
    }
    InvocationHandler calls =
        (proxy, method, arguments) ->
            method.getName().equals("clock")
                ? new LifetimeClock(
                    InstantSource.system(), () -> settings.workerClock.millis() * 1_000_000)
                : method.invoke(engine, arguments);
    return (Engine)
        Proxy.newProxyInstance(Engine.class.getClassLoader(), new Class<?>[] {Engine.class}, calls);
  }

  private void start() {
    var cache = Settings.builder();
    cache.sizeBytes(128 << 20);
    cache.memoryBytes(32 << 20);
    cache.threads(2);
    cache.mode(mode);
    settings.engine.accept(cache);
    engine = openEngine(cache.build());
    try {
      server = Server.start(settings.build(), withWorkerClock());
    } catch (RuntimeException e) {
      engine.close();
      throw e;
    }
  }
}
