package io.slabwise.server;

import io.slabwise.server.protocol.Passwords;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;

/**
 * The server's options. Set them before it starts. The number of workers and the item limit are the
 * engine's.
 */
public final class ServerSettings {
  /** Where to listen for TCP. Port 0 takes any free one. May be empty if there is a Unix socket. */
  public List<InetSocketAddress> listen =
      List.of(new InetSocketAddress(InetAddress.getLoopbackAddress(), 11211));

  public @Nullable Path unixSocket;

  /** The Unix socket's permission bits. */
  public int unixSocketMask = 0b111_000_000;

  public int maxConnections = 4096;

  /** How long a client may stay silent before it is disconnected. Null for ever. */
  public @Nullable Duration idleTimeout;

  /** How long a client may keep buffers waiting while another request has none. */
  public Duration stallTimeout = Duration.ofSeconds(1);

  public boolean flushAllEnabled = true;

  /** With these, every client has to authenticate first. */
  public @Nullable Passwords passwords;

  /** 1 logs connections and their errors, and 2 also commands. Clients can change it. */
  public int verbosity;

  /** Makes a server-mode engine for each TCP connection. Null for no TLS. */
  public @Nullable Supplier<SSLEngine> tls;
}
