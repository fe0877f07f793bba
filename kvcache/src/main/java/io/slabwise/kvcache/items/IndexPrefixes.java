package io.slabwise.kvcache.items;

import io.slabwise.libssd.Memory;

/**
 * Sixteen more bits of hash for each slot of an index that is still small. They say which table an
 * entry goes to in the splits that its tag has no bits to spare for. Not thread-safe.
 */
final class IndexPrefixes implements AutoCloseable {
  private static final int SLOT_BYTES_PER_BYTE = Index.ENTRY_BYTES / Character.BYTES;

  private final Memory memory;
  private int bytes;

  IndexPrefixes(int indexBytes) {
    memory = Memory.allocate(indexBytes / SLOT_BYTES_PER_BYTE);
  }

  int get(int slot) {
    return memory.buffer().getChar(slot / SLOT_BYTES_PER_BYTE);
  }

  void set(int slot, int prefix) {
    memory.buffer().putChar(slot / SLOT_BYTES_PER_BYTE, (char) prefix);
  }

  /** Counts the memory for all slots before this one as in use. */
  void cover(int slotsEnd) {
    bytes = Math.max(bytes, slotsEnd / SLOT_BYTES_PER_BYTE);
  }

  int bytes() {
    return bytes;
  }

  void release() {
    memory.release(0, bytes);
    bytes = 0;
  }

  @Override
  public void close() {
    memory.close();
  }
}
