package io.slabwise.server.transport;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.LinuxSocket;
import io.netty.channel.unix.DomainSocketAddress;
import io.netty.channel.unix.Socket;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.libssd.linux.TemporaryFolders;
import java.io.IOException;
import java.net.ConnectException;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.function.Supplier;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One listening socket, TCP or Unix.
 *
 * @param name like {@code tcp:127.0.0.1:11211} or {@code unix:/run/cache}
 * @param address null for a Unix socket, which has a path instead
 */
public record ListeningSocket(
    Socket socket,
    String name,
    @Nullable InetSocketAddress address,
    @Nullable Path path,
    @Nullable Supplier<SSLEngine> tls)
    implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(ListeningSocket.class);
  private static final int BACKLOG = 4096;
  private static final int MAX_PATH_BYTES = 106;
  private static final int IPPROTO_IPV6 = 41;
  private static final int IPV6_V6ONLY = 26;
  private static final int FILE_TYPE_BITS = 0xf000;
  private static final int SOCKET_FILE_TYPE = 0xc000;

  /** Netty writes a length, an IPv6 address, a scope and a port. */
  private static final int PEER_ADDRESS_BYTES = 26;

  public static ListeningSocket onTcp(
      InetSocketAddress address, @Nullable Supplier<SSLEngine> tls) {
    loadTransport();
    if (address.isUnresolved()) {
      throw new ConfigException(
          "cannot listen on %s: no such host; give one of this machine's addresses"
              .formatted(address.getHostString()));
    }
    boolean ipv6 = address.getAddress() instanceof Inet6Address;
    if (ipv6 && !Socket.isIPv6Preferred()) {
      throw new ConfigException(
          "cannot listen on %s: IPv6 is off; give an IPv4 address".formatted(nameOf(address)));
    }
    Socket socket = LinuxSocket.newSocketStream(ipv6);
    try {
      socket.setReuseAddress(true);
      // Accepted sockets inherit these two.
      socket.setTcpNoDelay(true);
      socket.setKeepAlive(true);
      if (ipv6) {
        socket.setIntOpt(IPPROTO_IPV6, IPV6_V6ONLY, 1);
      }
      socket.bind(address);
      socket.listen(BACKLOG);
      InetSocketAddress bound = socket.localAddress();
      return new ListeningSocket(socket, nameOf(bound), bound, null, tls);
    } catch (IOException e) {
      ClientRegistry.closeSocket(socket);
      throw new ConfigException(
          "cannot listen on %s: %s; choose another address or port, or stop what uses it"
              .formatted(nameOf(address), reason(e)));
    }
  }

  public static ListeningSocket onUnixSocket(Path path, int mask) {
    loadTransport();
    Socket socket = Socket.newSocketDomain();
    try {
      clearPath(path);
      socket.bind(new DomainSocketAddress(path.toString()));
      // Nobody can connect before it listens, so the permissions are never too wide.
      Files.setAttribute(path, "unix:mode", mask);
      socket.listen(BACKLOG);
      return new ListeningSocket(socket, "unix:" + path, null, path, null);
    } catch (IOException e) {
      ClientRegistry.closeSocket(socket);
      throw refusal(path, e);
    }
  }

  /** Refuses a path that {@link #onUnixSocket} would, without making a socket there. */
  public static void requireFree(Path path) {
    try {
      clearPath(path);
    } catch (IOException e) {
      throw refusal(path, e);
    }
  }

  public int id() {
    return socket.intValue();
  }

  @Override
  public void close() {
    ClientRegistry.closeSocket(socket);
    try {
      if (path != null) {
        Files.deleteIfExists(path);
      }
    } catch (IOException e) {
      LOG.warn("cannot remove the socket {}: {}", path, reason(e));
    }
  }

  /** Returns null when nobody is waiting. */
  @Nullable ClientSocket accept() throws IOException {
    int fd = socket.accept(new byte[PEER_ADDRESS_BYTES]);
    if (fd < 0) {
      return null;
    }
    var accepted = new Socket(fd);
    InetSocketAddress peer = path == null ? accepted.remoteAddress() : null;
    return new ClientSocket(accepted, peer == null ? name : nameOf(peer), name, tls);
  }

  /** The system's error text, without the name of the call that Netty puts before it. */
  static String reason(IOException e) {
    return String.valueOf(e.getMessage()).replaceFirst("^\\w+\\(\\.\\.\\) failed[^:]*: ", "");
  }

  /** A socket that a killed server left is removed; a live one, or any other file, is not. */
  private static void clearPath(Path path) throws IOException {
    if (path.toString().getBytes(UTF_8).length > MAX_PATH_BYTES) {
      throw new IOException("it is longer than " + MAX_PATH_BYTES + " bytes");
    }
    if (!Files.isWritable(path.toAbsolutePath().resolveSibling("."))) {
      throw new IOException("its folder is missing, or closed to this user");
    }
    if (!Files.exists(path, LinkOption.NOFOLLOW_LINKS)) {
      return;
    }
    int mode = (int) Files.getAttribute(path, "unix:mode", LinkOption.NOFOLLOW_LINKS);
    if ((mode & FILE_TYPE_BITS) != SOCKET_FILE_TYPE) {
      throw new IOException("it exists and is not a socket");
    }
    try {
      SocketChannel.open(UnixDomainSocketAddress.of(path)).close();
    } catch (ConnectException e) {
      Files.delete(path);
      return;
    }
    throw new IOException("Address already in use");
  }

  private static ConfigException refusal(Path path, IOException cause) {
    return new ConfigException(
        "cannot listen on %s: %s; choose another path, or stop what uses it"
            .formatted(path, reason(cause)));
  }

  private static String nameOf(InetSocketAddress address) {
    String host = address.getAddress().getHostAddress();
    return (host.contains(":") ? "tcp6:[" + host + "]:" : "tcp:" + host + ":") + address.getPort();
  }

  private static void loadTransport() {
    TemporaryFolders.chooseForNativeCode();
    if (!Epoll.isAvailable()) {
      throw new ConfigException(
          "Netty's epoll library does not load (%s); use Linux on x86-64 or ARM64, with a temporary folder that allows executables"
              .formatted(Epoll.unavailabilityCause()));
    }
  }
}
