package io.slabwise.kvcache.scan;

import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Numbered pieces of memory outside the heap, each touched only once it is first taken.
 *
 * <pre>
 * in use  | usedBytes: 4 | contents... |
 * free    | next free leaf: 4 |
 * </pre>
 */
final class KeyTreeLeaves implements AutoCloseable {
  static final int LEAF_BYTES = 4096;
  static final int CONTENT_BYTES = LEAF_BYTES - Integer.BYTES;

  private static final int LEAVES_PER_CHUNK = 4096;
  private static final int NONE = -1;

  private final int capacity;
  private final List<Memory> chunks = new ArrayList<>();
  private int firstFree = NONE;
  private volatile int touched;

  KeyTreeLeaves(int capacity) {
    this.capacity = capacity;
  }

  int touched() {
    return touched;
  }

  boolean hasSpare() {
    return firstFree != NONE || touched < capacity;
  }

  int take() {
    assert hasSpare();
    int leaf = firstFree;
    if (leaf != NONE) {
      firstFree = chunk(leaf).getInt(start(leaf));
      return leaf;
    }
    leaf = touched;
    if (leaf % LEAVES_PER_CHUNK == 0) {
      chunks.add(Memory.allocate(LEAVES_PER_CHUNK * LEAF_BYTES));
    }
    touched = leaf + 1;
    return leaf;
  }

  void free(int leaf) {
    chunk(leaf).putInt(start(leaf), firstFree);
    firstFree = leaf;
  }

  /** Copies a leaf's contents, and returns the position after them. */
  int read(int leaf, byte[] to, int at) {
    int bytes = chunk(leaf).getInt(start(leaf));
    chunk(leaf).get(start(leaf) + Integer.BYTES, to, at, bytes);
    return at + bytes;
  }

  void write(int leaf, byte[] from, int at, int end) {
    chunk(leaf).putInt(start(leaf), end - at).put(start(leaf) + Integer.BYTES, from, at, end - at);
  }

  /** Frees all leaves, and gives their memory back. */
  void clear() {
    close();
    chunks.clear();
    firstFree = NONE;
    touched = 0;
  }

  @Override
  public void close() {
    chunks.forEach(Memory::close);
  }

  private ByteBuffer chunk(int leaf) {
    return chunks.get(leaf / LEAVES_PER_CHUNK).buffer();
  }

  private static int start(int leaf) {
    return leaf % LEAVES_PER_CHUNK * LEAF_BYTES;
  }
}
