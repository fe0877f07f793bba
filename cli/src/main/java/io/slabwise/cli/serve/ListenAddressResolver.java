package io.slabwise.cli.serve;

import io.slabwise.kvcache.engine.ConfigException;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.net.UnknownHostException;
import java.nio.channels.SocketChannel;
import java.nio.channels.UnsupportedAddressTypeException;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Addresses to listen on: {@code host}, {@code host:port}, {@code ::1} or {@code [::1]:port}. */
final class ListenAddressResolver {
  private static final Pattern WITH_PORT = Pattern.compile("([^:]+|\\[.+]):(\\d{1,9})");
  private static final Pattern LISTENER_PREFIX =
      Pattern.compile("(notls:|btls:|mtls:|proto\\[|tag[\\[_]).*");

  private ListenAddressResolver() {}

  /** Every address that the text names. With no default port, the text has to have one. */
  static List<InetSocketAddress> resolve(
      String option, String text, @Nullable Integer defaultPort) {
    if (LISTENER_PREFIX.matcher(text).matches()) {
      throw new ConfigException(
          "%s %s: all listeners share one set of rules; give only the address and port"
              .formatted(option, text));
    }
    Matcher withPort = WITH_PORT.matcher(text);
    if (withPort.matches()) {
      return lookUp(option, withPort.group(1), Integer.parseInt(withPort.group(2)));
    }
    if (defaultPort == null) {
      throw new ConfigException(
          "%s %s has no port; write it like 127.0.0.1:9150".formatted(option, text));
    }
    return lookUp(option, text, defaultPort);
  }

  static String format(InetSocketAddress address) {
    String host = address.getAddress().getHostAddress();
    return (host.contains(":") ? "[" + host + "]" : host) + ":" + address.getPort();
  }

  /** Refuses an address before a device is made or recovered for nothing. It never listens. */
  static void requireFree(InetSocketAddress address) {
    try (SocketChannel probe = SocketChannel.open()) {
      probe.setOption(StandardSocketOptions.SO_REUSEADDR, true).bind(address);
    } catch (IOException | UnsupportedAddressTypeException failure) {
      String cause = failure instanceof IOException ? failure.getMessage() : "IPv6 is off";
      throw new ConfigException(
          "cannot listen on %s: %s; choose another port with -p, or another address with -l"
              .formatted(format(address), cause));
    }
  }

  private static List<InetSocketAddress> lookUp(String option, String host, int port) {
    if (port < 0 || port > 65535) {
      throw new ConfigException("there is no port %d; give 0 to 65535".formatted(port));
    }
    try {
      return Arrays.stream(InetAddress.getAllByName(host.equals("*") ? "0.0.0.0" : host))
          .map(address -> new InetSocketAddress(address, port))
          .toList();
    } catch (UnknownHostException unknown) {
      throw new ConfigException(
          "%s %s is not an address or a known host; write it like 127.0.0.1 or [::1]:11211"
              .formatted(option, host));
    }
  }
}
