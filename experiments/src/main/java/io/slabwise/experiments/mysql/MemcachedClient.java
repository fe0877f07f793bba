package io.slabwise.experiments.mysql;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.slabwise.experiments.workload.PaperWorkload;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Just enough of memcached's text protocol for look-aside. Requests wait until a reply is read. */
final class MemcachedClient implements Closeable {
  private static final int TIMEOUT_MILLIS = 120_000;
  private static final byte[] LINE_END = {'\r', '\n'};

  private final Socket socket = new Socket();
  private final InputStream in;
  private final OutputStream out;
  private final byte[] name = new byte[PaperWorkload.KEY_BYTES];

  MemcachedClient(InetSocketAddress address) throws IOException {
    socket.connect(address);
    socket.setTcpNoDelay(true);
    socket.setSoTimeout(TIMEOUT_MILLIS);
    in = new BufferedInputStream(socket.getInputStream());
    out = new BufferedOutputStream(socket.getOutputStream());
  }

  void sendGet(long key) throws IOException {
    sendLine("get ", key, "");
  }

  /** Null for a miss. */
  byte @Nullable [] receiveValue() throws IOException {
    String line = receiveLine("VALUE ", "END");
    if (line.equals("END")) {
      return null;
    }
    byte[] value = in.readNBytes(Integer.parseInt(line.substring(line.lastIndexOf(' ') + 1)));
    in.skipNBytes(LINE_END.length);
    receiveLine("END");
    return value;
  }

  void sendSet(long key, byte[] value) throws IOException {
    sendLine("set ", key, " 0 0 " + value.length);
    out.write(value);
    out.write(LINE_END);
  }

  void receiveStored() throws IOException {
    receiveLine("STORED");
  }

  @Override
  public void close() throws IOException {
    socket.close();
  }

  private void sendLine(String command, long key, String rest) throws IOException {
    PaperWorkload.spell(key, name);
    out.write(command.getBytes(US_ASCII));
    out.write(name);
    out.write(rest.getBytes(US_ASCII));
    out.write(LINE_END);
  }

  private String receiveLine(String... allowedStarts) throws IOException {
    out.flush();
    var text = new StringBuilder();
    for (int next = in.read(); next >= 0 && next != '\n'; next = in.read()) {
      text.append((char) next);
    }
    String line = text.toString().strip();
    if (Arrays.stream(allowedStarts).noneMatch(line::startsWith)) {
      throw new IOException("the cache server answered \"" + line + "\"");
    }
    return line;
  }
}
