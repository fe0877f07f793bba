package io.slabwise.server.transport;

import io.slabwise.libssd.Memory;
import io.slabwise.server.transport.buffer.ByteQueue;
import io.slabwise.server.transport.buffer.ByteQueue.ChunkCache;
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
 * TLS over a socket. Records are decrypted and encrypted in buffers that the worker's connections
 * share, so a connection keeps only an unfinished record and unsent ones, and those in the bounded
 * pool.
 */
final class TlsStream implements SocketStream {
  private static final Logger LOG = LoggerFactory.getLogger(TlsStream.class);
  private static final int READ_BYTES = 64 << 10;
  private static final int RECORD_TEXT_BYTES = 16 << 10;

  /** The largest record that the JDK accepts or asks room for. */
  private static final int MAX_RECORD_BYTES = 34 << 10;

  /** One worker's buffers. */
  static final class TlsBuffers implements AutoCloseable {
    private final Memory incoming = Memory.allocate(MAX_RECORD_BYTES + READ_BYTES);
    private final ByteBuffer text = ByteBuffer.allocate(RECORD_TEXT_BYTES);
    private final ByteBuffer record = ByteBuffer.allocate(MAX_RECORD_BYTES);

    @Override
    public void close() {
      incoming.close();
    }
  }

  private final SocketStream socket;
  private final SSLEngine engine;
  private final TlsBuffers buffers;
  private final ByteQueue unfinished;
  private final ByteQueue unsent;

  TlsStream(SocketStream socket, SSLEngine engine, TlsBuffers buffers, ChunkCache chunks) {
    this.socket = socket;
    this.engine = engine;
    this.buffers = buffers;
    this.unfinished = new ByteQueue(chunks);
    this.unsent = new ByteQueue(chunks);
  }

  @Override
  public int read(Memory target, int at, int maxBytes) throws IOException {
    int keptBytes = unfinished.bytes();
    int readBytes = socket.read(buffers.incoming, keptBytes, Math.min(maxBytes, READ_BYTES));
    if (readBytes <= 0) {
      return readBytes;
    }
    unfinished.copyTo(buffers.incoming.buffer(), keptBytes);
    unfinished.clear();
    ByteBuffer records = buffers.incoming.buffer().slice(0, keptBytes + readBytes);
    ByteBuffer text = target.buffer().duplicate().position(at);
    decrypt(records, text);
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
        int textBytes = output.copyTo(buffers.text.clear(), RECORD_TEXT_BYTES);
        SSLEngineResult result = encrypt(textBytes);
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
      encrypt(0);
      socket.write(unsent);
    } catch (IOException e) {
      LOG.debug("the client missed the closing alert", e);
    }
    unfinished.clear();
    unsent.clear();
  }

  /** Decrypts every whole record, and does what the handshake asks for on the way. */
  private void decrypt(ByteBuffer records, ByteBuffer text) throws SSLException {
    boolean progressed = true;
    while (progressed) {
      HandshakeStatus status = engine.getHandshakeStatus();
      if (status == HandshakeStatus.NEED_TASK) {
        engine.getDelegatedTask().run();
      } else if (engine.isInboundDone()) {
        return;
      } else if (status == HandshakeStatus.NEED_WRAP) {
        progressed = encrypt(0).bytesProduced() > 0;
      } else {
        progressed =
            records.hasRemaining() && engine.unwrap(records, text).getStatus() == Status.OK;
      }
    }
  }

  private SSLEngineResult encrypt(int textBytes) throws SSLException {
    SSLEngineResult result =
        engine.wrap(buffers.text.clear().limit(textBytes), buffers.record.clear());
    unsent.append(buffers.record, 0, result.bytesProduced());
    return result;
  }
}
