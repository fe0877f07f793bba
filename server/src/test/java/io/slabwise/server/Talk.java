package io.slabwise.server;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.BufferedInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.net.SocketException;
import java.util.LinkedHashMap;
import java.util.Map;

/** A bare client. Its strings hold one byte in each character. */
public final class Talk implements AutoCloseable {
  private final Socket socket;
  private final InputStream in;

  public Talk(int port) throws IOException {
    this(new Socket(InetAddress.getLoopbackAddress(), port));
  }

  public Talk(Socket socket) throws IOException {
    this.socket = socket;
    socket.setSoTimeout(30_000);
    socket.setTcpNoDelay(true);
    in = new BufferedInputStream(socket.getInputStream());
  }

  public static String set(String key, String value) {
    return "set " + key + " 0 0 " + value.length() + "\r\n" + value + "\r\n";
  }

  /** A hit's part of the reply to a get. */
  public static String hit(String key, String value) {
    return "VALUE " + key + " 0 " + value.length() + "\r\n" + value + "\r\n";
  }

  /** A value in which no stretch can stand in for another. */
  public static String value(Object seed, int bytes) {
    var value = new StringBuilder();
    while (value.length() < bytes) {
      value.append(seed).append('@').append(value.length()).append(';');
    }
    return value.substring(0, bytes);
  }

  public Talk send(String request) throws IOException {
    socket.getOutputStream().write(request.getBytes(ISO_8859_1));
    return this;
  }

  public Talk expect(String reply) throws IOException {
    assertThat(read(reply.length())).isEqualTo(reply);
    return this;
  }

  public String read(int bytes) throws IOException {
    return new String(in.readNBytes(bytes), ISO_8859_1);
  }

  public String line() throws IOException {
    var line = new StringBuilder();
    for (int b = in.read(); b != '\n'; b = in.read()) {
      assertThat(b).as("a line, so far %s", line).isNotNegative();
      line.append((char) b);
    }
    return line.toString().stripTrailing();
  }

  public Map<String, String> stats(String group) throws IOException {
    return send("stats " + group + "\r\n").statsReply();
  }

  public Map<String, String> statsReply() throws IOException {
    var stats = new LinkedHashMap<String, String>();
    for (String line = line(); !line.equals("END"); line = line()) {
      String[] words = line.split(" ", 3);
      assertThat(words[0]).isEqualTo("STAT");
      stats.put(words[1], words[2]);
    }
    return stats;
  }

  public Talk stopSending() throws IOException {
    socket.shutdownOutput();
    return this;
  }

  /** Everything until the server closes the connection. */
  public String rest() throws IOException {
    var all = new ByteArrayOutputStream();
    try {
      in.transferTo(all);
      return all.toString(ISO_8859_1);
    } catch (SocketException resetBecauseOfUnreadInput) {
      return all.toString(ISO_8859_1);
    }
  }

  @Override
  public void close() throws IOException {
    socket.close();
  }
}
