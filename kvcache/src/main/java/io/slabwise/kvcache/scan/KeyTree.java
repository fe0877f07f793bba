package io.slabwise.kvcache.scan;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.engine.OrderedKeys;
import io.slabwise.kvcache.engine.Request;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Sorted keys in off-heap leaves, each key a length byte and its bytes. A small map on the heap
 * finds a leaf by its fence, the least key that belongs there. It knows nothing of where records
 * are, so overwrites and cleaning never touch it.
 *
 * <p>Every leaf but a lone one is at least 7/16 full, and it admits only as many bytes of keys as
 * fit at that rate. So whether it is full depends on the keys and not on their history: a delete
 * always makes room, and a restart always finds room.
 */
public final class KeyTree implements OrderedKeys, AutoCloseable {
  private static final int LEAST_BYTES = KeyTreeLeaves.LEAF_BYTES * 7 / 16;

  /** A leaf, and its entry in the map with the longest fence. */
  private static final int BYTES_PER_LEAF = KeyTreeLeaves.LEAF_BYTES + 96 + Request.MAX_KEY_BYTES;

  private static final byte[] LEAST_FENCE = {};

  @GuardedBy("this")
  private final TreeMap<byte[], Integer> leafOfFence = new TreeMap<>(Arrays::compareUnsigned);

  /** Used under the lock, but for the count of leaves touched. */
  private final KeyTreeLeaves leaves;

  private final long maxHeldBytes;

  @GuardedBy("this")
  private long heldBytes;

  private volatile boolean complete = true;

  /** The one or two leaves being worked on. */
  @GuardedBy("this")
  private final byte[] open = new byte[2 * KeyTreeLeaves.LEAF_BYTES];

  @GuardedBy("this")
  private int openBytes;

  public KeyTree(long memoryBytes) {
    int capacity = (int) Math.min(Integer.MAX_VALUE, Math.max(2, memoryBytes / BYTES_PER_LEAF));
    leaves = new KeyTreeLeaves(capacity);
    maxHeldBytes = (capacity - 1L) * LEAST_BYTES;
    leafOfFence.put(LEAST_FENCE, leaves.take());
  }

  @Override
  public synchronized boolean add(byte[] key, int keyBytes) {
    return heldBytes + 1 + keyBytes <= maxHeldBytes && restore(key, keyBytes);
  }

  @Override
  public synchronized void remove(byte[] key, int keyBytes) {
    Map.Entry<byte[], Integer> leaf = openLeafOf(Arrays.copyOf(key, keyBytes));
    int at = seek(key, keyBytes);
    if (!isAt(at, key, keyBytes)) {
      return;
    }
    int end = after(at);
    System.arraycopy(open, end, open, at, openBytes - end);
    openBytes -= end - at;
    heldBytes -= end - at;
    save(leaf.getValue());
    if (openBytes < LEAST_BYTES && leafOfFence.size() > 1) {
      var next = leafOfFence.higherEntry(leaf.getKey());
      if (next != null) {
        join(leaf, next);
      } else {
        join(Objects.requireNonNull(leafOfFence.lowerEntry(leaf.getKey())), leaf);
      }
    }
  }

  @Override
  public synchronized boolean vouchesFor(byte[] key, int keyBytes) {
    openLeafOf(Arrays.copyOf(key, keyBytes));
    return isAt(seek(key, keyBytes), key, keyBytes);
  }

  @Override
  public synchronized void clear() {
    leaves.clear();
    leafOfFence.clear();
    leafOfFence.put(LEAST_FENCE, leaves.take());
    heldBytes = 0;
    complete = true;
  }

  @Override
  public synchronized List<byte[]> list(byte[] from, byte @Nullable [] to, int limit) {
    var keys = new ArrayList<byte[]>();
    Map.Entry<byte[], Integer> leaf = openLeafOf(from);
    int at = seek(from, from.length);
    while (leaf != null && keys.size() < limit) {
      if (at == openBytes) {
        leaf = leafOfFence.higherEntry(leaf.getKey());
        openBytes = leaf == null ? 0 : leaves.read(leaf.getValue(), open, 0);
        at = 0;
      } else if (to != null && compare(at, to, to.length) >= 0) {
        break;
      } else {
        keys.add(keyAt(at));
        at = after(at);
      }
    }
    return keys;
  }

  @Override
  public boolean isComplete() {
    return complete;
  }

  public void markIncomplete() {
    complete = false;
  }

  @Override
  public long bytes() {
    return (long) leaves.touched() * BYTES_PER_LEAF;
  }

  @Override
  public synchronized void close() {
    leaves.close();
  }

  /** As {@link #add}, but goes on for as long as a leaf is left. */
  public synchronized boolean restore(byte[] key, int keyBytes) {
    int leaf = openLeafOf(Arrays.copyOf(key, keyBytes)).getValue();
    int at = seek(key, keyBytes);
    if (isAt(at, key, keyBytes)) {
      return true;
    }
    if (openBytes + 1 + keyBytes > KeyTreeLeaves.CONTENT_BYTES && !leaves.hasSpare()) {
      return false;
    }
    System.arraycopy(open, at, open, at + 1 + keyBytes, openBytes - at);
    open[at] = (byte) keyBytes;
    System.arraycopy(key, 0, open, at + 1, keyBytes);
    openBytes += 1 + keyBytes;
    heldBytes += 1 + keyBytes;
    save(leaf);
    return true;
  }

  @GuardedBy("this")
  private Map.Entry<byte[], Integer> openLeafOf(byte[] key) {
    var leaf = Objects.requireNonNull(leafOfFence.floorEntry(key));
    openBytes = leaves.read(leaf.getValue(), open, 0);
    return leaf;
  }

  /** Makes two neighbours one leaf or, if they do not fit, two of even size. */
  @GuardedBy("this")
  private void join(Map.Entry<byte[], Integer> left, Map.Entry<byte[], Integer> right) {
    openBytes = leaves.read(right.getValue(), open, leaves.read(left.getValue(), open, 0));
    leaves.free(right.getValue());
    leafOfFence.remove(right.getKey());
    save(left.getValue());
  }

  /** Writes the open keys back, and their upper half to a new leaf if they do not fit. */
  @GuardedBy("this")
  private void save(int leaf) {
    int end = openBytes;
    if (openBytes > KeyTreeLeaves.CONTENT_BYTES) {
      end = 0;
      while (end < openBytes / 2) {
        end = after(end);
      }
      int upper = leaves.take();
      leaves.write(upper, open, end, openBytes);
      leafOfFence.put(keyAt(end), upper);
    }
    leaves.write(leaf, open, 0, end);
  }

  /** The position of the first open key that is not below this one. */
  @GuardedBy("this")
  private int seek(byte[] key, int keyBytes) {
    int at = 0;
    while (at < openBytes && compare(at, key, keyBytes) < 0) {
      at = after(at);
    }
    return at;
  }

  @GuardedBy("this")
  private boolean isAt(int at, byte[] key, int keyBytes) {
    return at < openBytes && compare(at, key, keyBytes) == 0;
  }

  @GuardedBy("this")
  private int compare(int at, byte[] key, int keyBytes) {
    return Arrays.compareUnsigned(open, at + 1, after(at), key, 0, keyBytes);
  }

  @GuardedBy("this")
  private byte[] keyAt(int at) {
    return Arrays.copyOfRange(open, at + 1, after(at));
  }

  @GuardedBy("this")
  private int after(int at) {
    return at + 1 + Byte.toUnsignedInt(open[at]);
  }
}
