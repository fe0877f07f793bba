package io.slabwise.server.transport;

import io.netty.channel.epoll.Epoll;
import io.netty.channel.unix.Socket;
import io.slabwise.kvcache.engine.LifetimeClock;
import io.slabwise.libssd.Memory;
import io.slabwise.server.transport.ClientConnection.ConnectionScheduler;
import io.slabwise.server.transport.buffer.ByteQueue;
import io.slabwise.server.transport.buffer.ByteQueue.ChunkCache;
import io.slabwise.server.transport.buffer.ParseBuffer;
import java.nio.ByteBuffer;
import java.time.InstantSource;

/** A real connection with no event loop, which reads given bytes and whose replies are dropped. */
public final class ScriptedConnection implements SocketStream, ConnectionScheduler {
  /** It only gives the connection a number, and is never connected. */
  private static final Socket SOCKET = newSocket();

  private final TurnShares shares = new TurnShares();
  private final ByteBuffer script;
  private final int readBytes;
  private final InstantSource clock;
  private final ClientConnection connection;
  private boolean moved;
  private boolean closed;

  public ScriptedConnection(
      ByteBuffer script,
      int readBytes,
      InstantSource clock,
      ParseBuffer input,
      ChunkCache chunks,
      ClientProtocol protocol) {
    this.script = script;
    this.readBytes = readBytes;
    this.clock = clock;
    var client = new ClientSocket(SOCKET, "script", "script", null);
    this.connection = new ClientConnection(client, this, this, shares, input, chunks, protocol);
  }

  /** Serves it as one turn of an event loop would, and returns whether any bytes moved. */
  public boolean turn() {
    moved = false;
    connection.receive();
    connection.work();
    if (connection.takeSendIsDue()) {
      connection.send();
    }
    connection.settle();
    shares.endTurn();
    return moved;
  }

  public boolean isClosed() {
    return closed;
  }

  @Override
  public int read(Memory target, int at, int maxBytes) {
    int bytes = Math.min(Math.min(maxBytes, readBytes), script.remaining());
    target.buffer().put(at, script, script.position(), bytes);
    script.position(script.position() + bytes);
    moved = true;
    return bytes == 0 ? -1 : bytes;
  }

  @Override
  public boolean write(ByteQueue output) {
    output.clear();
    moved = true;
    return true;
  }

  /** A connection catches what its protocol throws, and closes with another reason. */
  @Override
  public void forget(ClientConnection ended, String why) {
    if (!why.startsWith("the client is done")) {
      throw new AssertionError(why);
    }
    closed = true;
  }

  @Override
  public LifetimeClock clock() {
    return new LifetimeClock(InstantSource.system(), System::nanoTime);
  }

  @Override
  public long nowSeconds() {
    return clock.millis() / 1000;
  }

  @Override
  public void serveSoon(ClientConnection woken) {}

  @Override
  public void readSoon(ClientConnection readable) {}

  @Override
  public void setDeparted(ClientConnection served, boolean departed) {}

  @Override
  public void waitForMemory(ClientConnection refused) {}

  private static Socket newSocket() {
    Epoll.ensureAvailability();
    return Socket.newSocketDomain();
  }
}
