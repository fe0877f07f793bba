package io.slabwise.kvcache.engine;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A store's keys in the order of their unsigned bytes. It holds exactly the keys that have an item.
 * Safe from any thread. The defaults are those of an engine without scans.
 */
public interface OrderedKeys {
  OrderedKeys NONE = new OrderedKeys() {};

  /** Returns false if there is no room. Called under the lock of the key's shard. */
  default boolean add(byte[] key, int keyBytes) {
    return true;
  }

  /** Called under the lock of the key's shard. */
  default void remove(byte[] key, int keyBytes) {}

  /** Whether the key is sure to have a record. Called under the lock of the key's shard. */
  default boolean vouchesFor(byte[] key, int keyBytes) {
    return false;
  }

  /** Drops all keys at once. Called under the locks of all shards. */
  default void clear() {}

  /** The first keys that are at least {@code from} and, unless it is null, below {@code to}. */
  default List<byte[]> list(byte[] from, byte @Nullable [] to, int limit) {
    return List.of();
  }

  /** False if keys may be lacking, because damage hid them at start-up. */
  default boolean isComplete() {
    return false;
  }

  /** The memory that it has taken. */
  default long bytes() {
    return 0;
  }
}
