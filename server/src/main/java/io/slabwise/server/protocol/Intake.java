package io.slabwise.server.protocol;

import io.slabwise.libssd.Memory;
import io.slabwise.server.buffer.BufferPool;
import io.slabwise.server.buffer.ByteQueue;
import io.slabwise.server.command.Pipeline;
import io.slabwise.server.command.Workbench;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * One connection's way in. Bytes are read into the worker's window and parsed there; only what
 * cannot be used yet is kept, as the backlog. The first byte tells the protocol.
 */
public final class Intake {
  /** Where the bytes come from. */
  public interface Source {
    /** Returns how many bytes it read, perhaps 0, or -1 at the end. TLS may add one record. */
    int read(Memory target, int at, int maxBytes) throws IOException;
  }

  public static final int MAX_READ_BYTES = 128 << 10;

  /** How much of the backlog is brought back to the window at a time. */
  private static final int REPLAY_BYTES = 16 << 10;

  /** A client may send all of a long get before it reads, so this much of one is taken in early. */
  private static final int MAX_READ_AHEAD_BYTES = 4 << 20;

  private final Conversation conversation;
  private final Pipeline pipeline;
  private final Window window;

  private final BufferPool pool;
  private final ByteQueue backlog;
  private @Nullable Parser parser;
  private boolean drained;
  private int wantedBytes;

  public Intake(int id, Host host, Workbench bench, Window window, Pipeline pipeline) {
    this.conversation = new Conversation(id, host, bench, window, pipeline);
    this.pipeline = pipeline;
    this.window = window;

    this.pool = bench.chunks.pool();
    this.backlog = new ByteQueue(bench.chunks);
  }

  /** Whether the backlog holds something to parse. */
  public boolean hasRequest() {
    return backlog.bytes() >= conversation.neededBytes && !conversation.ended;
  }

  /** What it has from the pool. */
  public int heldBytes() {
    return backlog.heldBytes();
  }

  /** Whether there will be no more commands. */
  public boolean hasEnded() {
    return conversation.ended || (drained && !hasRequest());
  }

  /** What the last {@link #receive} needed from the pool and could not have, or 0. */
  public int wantedBytes() {
    return wantedBytes;
  }

  public boolean wantsBytes() {
    if (conversation.ended || drained) {
      return false;
    }
    if (!hasRequest() && pipeline.accepts()) {
      return true;
    }
    return parser != null
        && parser.isInsideRequest()
        && backlog.bytes() < MAX_READ_AHEAD_BYTES
        && pool.isRoomy();
  }

  /** Reads once, if it wants bytes and has the memory, and parses. Returns whether it read. */
  public boolean receive(Source source) throws IOException {
    wantedBytes = 0;
    if (!wantsBytes()) {
      return false;
    }
    int missingBytes = conversation.neededBytes - backlog.bytes();
    // Room for a whole value is taken at once, or many halves could wait for each other for ever.
    if (missingBytes > backlog.roomBytes() && !pool.hasRoomFor(missingBytes)) {
      wantedBytes = missingBytes;
      return false;
    }
    int at = missingBytes > 0 ? backlog.bytes() : 0;
    int aheadBytes = pool.isRoomy() ? MAX_READ_BYTES : BufferPool.SMALL_BYTES;
    int readBytes = source.read(window.memory, at, Math.max(missingBytes, aheadBytes));
    if (readBytes < 0) {
      drained = true;
    } else if (missingBytes > 0 && readBytes >= missingBytes) {
      backlog.copyTo(window.bytes, at);
      backlog.clear();
      take(0, at + readBytes);
    } else if (readBytes > 0) {
      backlog.reserve(missingBytes);
      backlog.append(window.bytes, at, readBytes);
    }
    return true;
  }

  /** Whether it would {@link #take} whatever a read brings. */
  public boolean takesAnything() {
    return backlog.isEmpty() && wantsBytes() && pool.isRoomy();
  }

  /** Parses bytes that are in the window, with none in the backlog, and keeps what is left. */
  public void take(int start, int end) {
    wantedBytes = 0;
    int parsedUntil = parse(start, end);
    backlog.append(window.bytes, parsedUntil, end - parsedUntil);
    reserveForUnfinishedRequest();
  }

  /** Parses as much of the backlog as the pipeline accepts. */
  public void resume() {
    while (hasRequest() && pipeline.accepts()) {
      int bytes = backlog.copyTo(window.bytes, Math.max(conversation.neededBytes, REPLAY_BYTES));
      backlog.skip(parse(0, bytes));
    }
  }

  public void close() {
    conversation.ended = true;
    wantedBytes = 0;
    backlog.clear();
  }

  /** Asking later would mean to wait while holding all that this read has brought. */
  private void reserveForUnfinishedRequest() {
    int missingBytes = conversation.neededBytes - backlog.bytes();
    if (!backlog.isEmpty() && pool.hasRoomFor(missingBytes)) {
      backlog.reserve(missingBytes);
    }
  }

  private int parse(int start, int end) {
    if (parser == null) {
      boolean binary = window.bytes.get(start) == BinaryParser.REQUEST_MAGIC;
      parser = binary ? new BinaryParser(conversation) : new TextParser(conversation);
    }
    conversation.neededBytes = 1;
    int at = start;
    while (end - at >= conversation.neededBytes && !conversation.ended && pipeline.accepts()) {
      if (conversation.ignoredBytes > 0) {
        int step = (int) Math.min(conversation.ignoredBytes, end - at);
        conversation.ignoredBytes -= step;
        at += step;
      } else {

        at = parser.parse(at, end);
      }
    }
    pipeline.endBatch();
    return at;
  }
}
