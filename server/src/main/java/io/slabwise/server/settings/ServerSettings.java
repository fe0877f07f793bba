package io.slabwise.server.settings;

import io.slabwise.kvcache.engine.Settings;
import io.slabwise.server.transport.buffer.BufferPool;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;

/**
 * The server's options. The number of workers and the item limit are the engine's.
 *
 * @param listen where to listen for TCP; port 0 takes any free one
 * @param unixSocketMask the Unix socket's permission bits
 * @param idleTimeout how long a client may stay silent before it is disconnected; null for ever
 * @param stallTimeout how long a client may hold buffers idle while another request has none
 * @param passwords with these, every client has to authenticate first
 * @param verbosity 1 logs connections and their errors, and 2 also commands; clients can change it
 * @param tls makes a server-mode engine for each TCP connection; null for no TLS
 */
public record ServerSettings(
    List<InetSocketAddress> listen,
    @Nullable Path unixSocket,
    int unixSocketMask,
    int maxConnections,
    @Nullable Duration idleTimeout,
    Duration stallTimeout,
    boolean flushAllEnabled,
    @Nullable Passwords passwords,
    int verbosity,
    @Nullable Supplier<SSLEngine> tls) {
  public static final int DEFAULT_MAX_CONNECTIONS = 4096;
  public static final Duration DEFAULT_STALL_TIMEOUT = Duration.ofSeconds(1);

  /** What a server may hold beyond {@code --memory}. It covers one with the default limits. */
  private static final long ALLOWANCE_BYTES = 86 << 20;

  /** One to parse, one to assemble, and one taken from the pool while another worker filled it. */
  private static final int ITEMS_PER_WORKER = 3;

  private static final int OTHER_BYTES_PER_WORKER = 1 << 20;
  private static final int CONNECTION_BYTES = 1 << 10;
  private static final int TLS_CONNECTION_BYTES = 8 << 10;

  /** The defaults, on one TCP address. */
  public static ServerSettings listeningOn(InetSocketAddress address) {
    return new ServerSettings(
        List.of(address),
        null,
        0,
        DEFAULT_MAX_CONNECTIONS,
        null,
        DEFAULT_STALL_TIMEOUT,
        true,
        null,
        0,
        null);
  }

  /**
   * The memory that clients can make the server hold beyond its allowance. It has to come out of
   * {@code --memory}, as the engine's {@link Settings#hostBytes}.
   */
  public long excessBytes(Settings engine) {
    long workerBytes = (long) ITEMS_PER_WORKER * engine.maxItemBytes() + OTHER_BYTES_PER_WORKER;
    long connectionBytes = tls == null ? CONNECTION_BYTES : TLS_CONNECTION_BYTES;
    long bytes =
        BufferPool.capacityBytes(engine.maxItemBytes())
            + engine.threads() * workerBytes
            + maxConnections * connectionBytes;
    return Math.max(0, bytes - ALLOWANCE_BYTES);
  }
}
