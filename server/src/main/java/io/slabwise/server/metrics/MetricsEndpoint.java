package io.slabwise.server.metrics;

import static java.net.HttpURLConnection.HTTP_BAD_METHOD;
import static java.net.HttpURLConnection.HTTP_NOT_FOUND;
import static java.net.HttpURLConnection.HTTP_OK;
import static java.net.HttpURLConnection.HTTP_UNAVAILABLE;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import io.prometheus.metrics.expositionformats.PrometheusTextFormatWriter;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.HealthMonitor.HealthReport;
import io.slabwise.server.Server;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.jspecify.annotations.Nullable;

/**
 * Answers {@code /metrics} and {@code /health}, on threads of its own so that a scrape never delays
 * a client. It opens before the engine does, so a long recovery shows as "starting".
 */
public final class MetricsEndpoint implements AutoCloseable {
  private static final int MAX_CONNECTIONS = 32;

  private record HttpReply(int status, String text) {}

  private final HttpServer http;
  private final ExecutorService threads = Executors.newCachedThreadPool();

  @GuardedBy("this")
  private @Nullable Server server;

  @GuardedBy("this")
  private String whyUnavailable = "starting";

  static {
    // The JDK's server has no limits but these, and reads them once.
    System.setProperty("jdk.httpserver.maxConnections", String.valueOf(MAX_CONNECTIONS));
    System.setProperty("sun.net.httpserver.maxReqHeaderSize", "16384");
    System.setProperty("sun.net.httpserver.maxReqTime", "5");
    System.setProperty("sun.net.httpserver.maxRspTime", "10");
  }

  /**
   * Starts to listen.
   *
   * @throws ConfigException if the address cannot be used
   */
  public MetricsEndpoint(InetSocketAddress address) {
    try {
      http = HttpServer.create(address, 0);
    } catch (IOException failure) {
      throw new ConfigException(
          "cannot serve metrics on %s port %d: %s; give --metrics another address or port"
              .formatted(address.getHostString(), address.getPort(), failure.getMessage()));
    }
    http.createContext("/", this::answer);
    http.setExecutor(threads);
    http.start();
  }

  public InetSocketAddress address() {
    return http.getAddress();
  }

  public synchronized void watch(Server server) {
    this.server = server;
  }

  /** Once this returns, the server and the engine may be closed. */
  public synchronized void unwatch() {
    server = null;
    whyUnavailable = "stopping";
  }

  @Override
  public void close() {
    http.stop(0);
    threads.shutdownNow();
  }

  private void answer(HttpExchange exchange) throws IOException {
    try (exchange) {
      String method = exchange.getRequestMethod();
      HttpReply reply =
          method.equals("GET") || method.equals("HEAD")
              ? replyTo(String.valueOf(exchange.getRequestURI().getPath()))
              : new HttpReply(HTTP_BAD_METHOD, "use GET\n");
      exchange.getResponseHeaders().set("Content-Type", PrometheusTextFormatWriter.CONTENT_TYPE);
      if (method.equals("HEAD")) {
        exchange.sendResponseHeaders(reply.status(), -1);
      } else {
        byte[] body = reply.text().getBytes(UTF_8);
        exchange.sendResponseHeaders(reply.status(), body.length);
        exchange.getResponseBody().write(body);
      }
    }
  }

  private synchronized HttpReply replyTo(String path) throws IOException {
    if (!path.equals("/metrics") && !path.equals("/health")) {
      return new HttpReply(HTTP_NOT_FOUND, "try /metrics or /health\n");
    }
    if (server == null) {
      return new HttpReply(HTTP_UNAVAILABLE, whyUnavailable + "\n");
    }
    return path.equals("/health") ? health(server) : metrics(server);
  }

  private static HttpReply health(Server server) {
    HealthReport health = server.checkHealth();
    int status = health.level() == Health.HEALTHY ? HTTP_OK : HTTP_UNAVAILABLE;
    return new HttpReply(status, health.reason() + "\n");
  }

  private static HttpReply metrics(Server server) throws IOException {
    var text = new ByteArrayOutputStream();
    PrometheusTextFormatWriter.create().write(text, PrometheusMetrics.of(server));
    return new HttpReply(HTTP_OK, text.toString(UTF_8));
  }
}
