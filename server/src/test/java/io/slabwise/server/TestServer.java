package io.slabwise.server;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.server.settings.Passwords;
import io.slabwise.server.settings.ServerSettings;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Supplier;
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

  private void start() {
    var cache = Settings.builder();
    cache.sizeBytes(128 << 20);
    cache.memoryBytes(32 << 20);
    cache.threads(2);
    cache.mode(mode);
    engine = Engines.open(cache.build(), List.of(device), List.of());
    try {
      server = Server.start(settings.build(), engine);
    } catch (RuntimeException e) {
      engine.close();
      throw e;
    }
  }
}
