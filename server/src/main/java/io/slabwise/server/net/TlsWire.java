package io.slabwise.server.net;

import io.slabwise.libssd.Memory;
import io.slabwise.server.buffer.ByteQueue;
import io.slabwise.server.buffer.ChunkCache;
import java.io.IOException;
import java.nio.ByteBuffer;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import javax.net.ssl.SSLEngineResult.Status;
import javax.net.ssl.SSLException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * TLS over a socket. Records are opened and sealed in buffers that the worker's connections share,
 * so a connection keeps only an unfinished record and unsent ones, and those in the bounded pool.
 */
final class TlsWire implements Wire {
  private static final Logger LOG = LoggerFactory.getLogger(TlsWire.class);
  private static final int READ_BYTES = 64 << 10;
  private static final int RECORD_TEXT_BYTES = 16 << 10;

  /** The most that the JDK accepts or asks room for. */
  private static final int MAX_RECORD_BYTES = 34 << 10;

  /** One worker's buffers. */
  static final class Scratch implements AutoCloseable {
    private final Memory incoming = Memory.allocate(MAX_RECORD_BYTES + READ_BYTES);
    private final ByteBuffer text = ByteBuffer.allocate(RECORD_TEXT_BYTES);
    private final ByteBuffer record = ByteBuffer.allocate(MAX_RECORD_BYTES);

    @Override
    public void close() {
      incoming.close();
    }
  }

  private final PlainWire socket;
  private final SSLEngine engine;
  private final Scratch scratch;
  private final ByteQueue unfinished;
  private final ByteQueue unsent;

  TlsWire(PlainWire socket, SSLEngine engine, Scratch scratch, ChunkCache chunks) {
    this.socket = socket;
    this.engine = engine;
    this.scratch = scratch;
    this.unfinished = new ByteQueue(chunks);
    this.unsent = new ByteQueue(chunks);
  }

  @Override
  public int read(Memory target, int at, int maxBytes) throws IOException {
    int keptBytes = unfinished.bytes();
    int readBytes = socket.read(scratch.incoming, keptBytes, Math.min(maxBytes, READ_BYTES));
    if (readBytes <= 0) {
      return readBytes;
    }
    unfinished.copyTo(scratch.incoming.buffer(), keptBytes);
    unfinished.clear();
    ByteBuffer records = scratch.incoming.buffer().slice(0, keptBytes + readBytes);
    ByteBuffer text = target.buffer().duplicate().position(at);
    open(records, text);
    if (records.remaining() > MAX_RECORD_BYTES || unsent.bytes() > 4 * READ_BYTES) {
      throw new SSLException("the client sends records that get nowhere");
    }
    unfinished.append(records, records.position(), records.remaining());
    int textBytes = text.position() - at;
    return textBytes == 0 && engine.isInboundDone() ? -1 : textBytes;
  }

  @Override
  public boolean write(ByteQueue output) throws IOException {
    while (socket.write(unsent)) {
      while (!output.isEmpty() && unsent.bytes() < READ_BYTES) {
        int textBytes = output.copyTo(scratch.text.clear(), RECORD_TEXT_BYTES);
        SSLEngineResult result = seal(textBytes);
        if (result.bytesProduced() == 0) {
          throw new SSLException("the session has ended, or is being negotiated again");
        }
        output.skip(result.bytesConsumed());
      }
      if (unsent.isEmpty()) {
        return true;
      }
    }
    return false;
  }

  @Override
  public boolean hasUnsent() {
    return !unsent.isEmpty();
  }

  @Override
  public int heldBytes() {
    return unsent.heldBytes() + unfinished.heldBytes();
  }

  @Override
  public void close() {
    try {
      engine.closeOutbound();
      seal(0);
      socket.write(unsent);
    } catch (IOException e) {
      LOG.debug("the client missed the closing alert", e);
    }
    unfinished.clear();
    unsent.clear();
  }

  /** Opens every whole record, and does what the handshake asks for on the way. */
  private void open(ByteBuffer records, ByteBuffer text) throws SSLException {
    boolean progressed = true;
    while (progressed) {
      HandshakeStatus status = engine.getHandshakeStatus();
      if (status == HandshakeStatus.NEED_TASK) {
        engine.getDelegatedTask().run();
      } else if (engine.isInboundDone()) {
        return;
      } else if (status == HandshakeStatus.NEED_WRAP) {
        progressed = seal(0).bytesProduced() > 0;
      } else {
        progressed =
            records.hasRemaining() && engine.unwrap(records, text).getStatus() == Status.OK;
      }
    }
  }

  private SSLEngineResult seal(int textBytes) throws SSLException {
    SSLEngineResult result =
        engine.wrap(scratch.text.clear().limit(textBytes), scratch.record.clear());
    unsent.append(scratch.record, 0, result.bytesProduced());
    return result;
  }
}
