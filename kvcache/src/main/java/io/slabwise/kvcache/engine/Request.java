package io.slabwise.kvcache.engine;

import io.slabwise.kvcache.format.RecordLayout;
import org.jspecify.annotations.Nullable;

/**
 * One operation on one key. Subclasses say what it does. It may be reused once it has completed,
 * and all its methods are called on the thread of its session.
 */
public abstract class Request {
  public static final int MAX_KEY_BYTES = RecordLayout.MAX_KEY_BYTES;

  /** What a request wants done with its key. */
  public enum Action {
    /** Nothing, and the item counts as used. */
    KEEP,
    /** Nothing, and the item does not count as used. */
    PEEK,
    /** Store the draft. */
    WRITE,
    DELETE
  }

  public final byte[] key;
  public int keyBytes;

  /** With room for any key. */
  protected Request() {
    key = new byte[MAX_KEY_BYTES];
  }

  /** For this one key, which the engine only reads. */
  protected Request(byte[] key) {
    this.key = key;
    keyBytes = key.length;
  }

  /**
   * Looks at the current item, null if there is none, and chooses. It runs under a lock, so it must
   * be quick and must not call the engine. It may be called again if the engine had to wait; only
   * the last call counts. The draft starts cleared, and is copied before the lock is let go.
   */
  public abstract Action decide(@Nullable ItemView current, ItemDraft draft);

  /**
   * Asks, before an item is fetched, whether the caller has room for a value of at most this size.
   * A compressed value that proves larger is asked about again. The rules of {@link #decide} apply.
   */
  public boolean admit(int valueBytesAtMost) {
    return true;
  }

  /** The draft was stored with this CAS value. Comes before {@link #applied}. */
  public void written(long cas) {}

  /**
   * Later requests now see this one, and the draft's bytes are no longer needed. Comes once before
   * {@link #complete}: just before, unless the reply has to wait for a commit.
   */
  public void applied() {}

  public abstract void complete(Outcome outcome);
}
