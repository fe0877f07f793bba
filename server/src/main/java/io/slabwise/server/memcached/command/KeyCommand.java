package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.server.transport.buffer.ByteQueue;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * The fields of a command on one key. A parser fills in what is asked, and the engine's {@link
 * #request} notes what the reply needs. Expiry times are by the engine's clock.
 */
public abstract class KeyCommand extends PipelinedCommand {
  /** As an item's mark: it was invalidated, and is served only until someone refills it. */
  static final int STALE = 1;

  /** As an item's mark: one client has been told to refill it. */
  static final int CLAIMED = 2;

  /** As an expiry time: not asked for. */
  public static final long UNSET = -1;

  /** The expiry time that the item is to take. */
  public long newExpirySeconds = UNSET;

  /** If set, a missing item is created, with this expiry time. */
  public long createExpirySeconds = UNSET;

  /** Whether an item that was just created goes on to take the new expiry time. */
  public boolean touchesCreated;

  public boolean comparesCas;
  public long comparedCas;
  public long newCas = ItemDraft.NEW_CAS;

  /** The item's CAS value afterwards. */
  public long cas;

  /** The item's expiry time before and afterwards. */
  public long oldExpirySeconds;

  public long expirySeconds;

  /** The size of the item's value afterwards. */
  public int valueBytes;

  final Request request = newRequest();

  /** When it was parsed, or 0 if it is not one of those that are timed. */
  long startNanos;

  KeyCommand(ByteQueue value) {
    super(value);
  }

  public final byte[] key() {
    return request.key;
  }

  public final int keyBytes() {
    return request.keyBytes;
  }

  public final void setKey(ByteBuffer source, int start, int bytes) {
    source.get(start, request.key, 0, bytes);
    request.keyBytes = bytes;
  }

  /** Requires a CAS value, where 0 stands for any. */
  public final void compareUnlessZero(long required) {
    comparesCas = required != 0;
    comparedCas = required;
  }

  /** Makes what the engine calls back, once, before the subclass's fields are set. */
  abstract Request newRequest();

  @Override
  void reset() {
    super.reset();
    newExpirySeconds = UNSET;
    createExpirySeconds = UNSET;
    touchesCreated = false;
    comparesCas = false;
    newCas = ItemDraft.NEW_CAS;
    cas = 0;
    valueBytes = 0;
  }

  /** A key is the client's text, so all but printable ASCII is escaped. */
  @Override
  public String toString() {
    var text = new StringBuilder(super.toString()).append(' ');
    for (int i = 0; i < keyBytes(); i++) {
      int b = key()[i] & 0xff;
      text.append(b > ' ' && b <= '~' && b != '%' ? (char) b : "%%%02X".formatted(b));
    }
    return text.toString();
  }

  final boolean hasKeyOf(KeyCommand other) {
    return Arrays.equals(key(), 0, keyBytes(), other.key(), 0, other.keyBytes());
  }

  /** Notes why nothing is to change. */
  final Action refuse(CommandStatus why) {
    status = why;
    return Action.PEEK;
  }

  /** Notes that the draft is to be stored. */
  final Action write(ItemDraft draft) {
    status = CommandStatus.OK;
    expirySeconds = draft.expirySeconds;
    valueBytes = draft.valueBytes();
    return Action.WRITE;
  }
}
