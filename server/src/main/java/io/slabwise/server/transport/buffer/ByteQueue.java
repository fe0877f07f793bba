package io.slabwise.server.transport.buffer;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Bytes that go in at the tail and out at the head, in pooled chunks. One worker owns it. */
public final class ByteQueue {
  /** The free chunks that one worker's queues share, so that they seldom take the pool's lock. */
  public static final class ChunkCache {
    private static final int CHUNKS_OF_ALL_WORKERS = 1024;

    private final BufferPool pool;
    private final BufferChunk[] stack;
    private int count;

    public ChunkCache(BufferPool pool, int workers) {
      this.pool = pool;
      this.stack = new BufferChunk[Math.max(8, Math.min(256, CHUNKS_OF_ALL_WORKERS / workers))];
    }

    public BufferBudget budget() {
      return pool.budget;
    }

    private BufferChunk take() {
      if (count == 0) {
        count = stack.length / 2;
        pool.lend(stack, count);
      }
      BufferChunk chunk = stack[--count];
      chunk.clear();
      return chunk;
    }

    private void give(BufferChunk chunk) {
      if (count == stack.length) {
        count = stack.length / 2;
        pool.takeBack(stack, count, stack.length);
      }
      stack[count++] = chunk;
    }
  }

  /** The size of a {@code struct iovec}: an address and a length. */
  public static final int IOVEC_BYTES = 16;

  private final ChunkCache cache;
  private @Nullable BufferChunk head;
  private @Nullable BufferChunk tail;
  private @Nullable BufferChunk spares;
  private int spareBytes;
  private int bytes;

  public ByteQueue(ChunkCache cache) {
    this.cache = cache;
  }

  /** An empty queue for the same worker. */
  public ByteQueue newSibling() {
    return new ByteQueue(cache);
  }

  public int bytes() {
    return bytes;
  }

  public boolean isEmpty() {
    return bytes == 0;
  }

  /** How much can be appended without taking more from the pool. */
  public int roomBytes() {
    return spareBytes + (tail == null ? 0 : tail.roomBytes());
  }

  /** About what it has from the pool: its bytes, and its room for more. */
  public int heldBytes() {
    return bytes + roomBytes();
  }

  /** Takes the memory for bytes that will be appended later. */
  public void reserve(int moreBytes) {
    while (roomBytes() < moreBytes) {
      BufferChunk spare = cache.take();
      spare.next = spares;
      spares = spare;
      spareBytes += BufferChunk.BYTES;
    }
  }

  public void append(ByteBuffer source, int start, int length) {
    for (int done = 0; done < length; ) {
      BufferChunk chunk = writableTail();
      int step = Math.min(length - done, chunk.roomBytes());
      chunk.segment.put(chunk.end, source, start + done, step);
      chunk.end += step;
      done += step;
    }
    bytes += length;
  }

  /** Moves all the other queue's bytes here: few by copying, many by relinking their chunks. */
  public void takeAll(ByteQueue other) {
    BufferChunk first = other.head;
    if (first != null && first.next == null) {
      append(first.segment, first.start, first.bytes());
    } else if (first != null) {
      link(first);
      tail = other.tail;
      bytes += other.bytes;
      other.head = null;
    }
    other.clear();
  }

  /** Copies the first bytes to the start of a buffer, keeps them, and returns how many. */
  public int copyTo(ByteBuffer target, int maxBytes) {
    int done = 0;
    for (BufferChunk chunk = head; chunk != null && done < maxBytes; chunk = chunk.next) {
      int step = Math.min(maxBytes - done, chunk.bytes());
      target.put(done, chunk.segment, chunk.start, step);
      done += step;
    }
    return done;
  }

  /** Describes the first chunks for {@code writev}, and returns how many. */
  public int describe(ByteBuffer iovecs, int start, int maxChunks) {
    int chunks = 0;
    for (BufferChunk chunk = head; chunk != null && chunks < maxChunks; chunk = chunk.next) {
      int at = start + IOVEC_BYTES * chunks++;
      iovecs.putLong(at, chunk.segmentAddress + chunk.start);
      iovecs.putLong(at + Long.BYTES, chunk.bytes());
    }
    return chunks;
  }

  /** Drops the first bytes. */
  public void skip(int length) {
    assert length <= bytes;
    bytes -= length;
    int left = length;
    BufferChunk chunk = head;
    while (chunk != null && chunk.bytes() <= left) {
      left -= chunk.bytes();
      BufferChunk next = chunk.next;
      cache.give(chunk);
      chunk = next;
    }
    head = chunk;
    if (chunk == null) {
      tail = null;
    } else {
      chunk.start += left;
    }
  }

  /** Gives all its memory back, what was reserved included. */
  public void clear() {
    skip(bytes);
    while (spares != null) {
      BufferChunk spare = spares;
      spares = spare.next;
      cache.give(spare);
    }
    spareBytes = 0;
  }

  private BufferChunk writableTail() {
    if (tail != null && tail.roomBytes() > 0) {
      return tail;
    }
    BufferChunk chunk = spares;
    if (chunk == null) {
      chunk = cache.take();
    } else {
      spares = chunk.next;
      spareBytes -= BufferChunk.BYTES;
      chunk.next = null;
    }
    link(chunk);
    tail = chunk;
    return chunk;
  }

  private void link(BufferChunk chunk) {
    if (tail == null) {
      head = chunk;
    } else {
      tail.next = chunk;
    }
  }
}
