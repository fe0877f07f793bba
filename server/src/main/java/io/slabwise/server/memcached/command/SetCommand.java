package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.stats.ServerCounter;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.ByteQueue;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Stores a value: set, add, replace, append, prepend, cas and ms. */
public final class SetCommand extends WriteCommand {
  /** What must be there already, and what becomes of it. */
  public enum SetMode {
    SET,
    ADD,
    REPLACE,
    APPEND,
    PREPEND,
    CAS
  }

  /** What memcached adds to a key and a value before it compares them with the item limit. */
  private static final int ITEM_OVERHEAD_BYTES = 59;

  public SetMode mode = SetMode.SET;
  public int flags;

  /** A CAS value that is too old stores all the same, as a stale item. */
  public boolean acceptsOldCas;

  /** The value, until the parse buffer is reused; from then on it is in {@link #value}. */
  private @Nullable ByteBuffer input;

  private int inputStart;
  private int inputBytes;
  private boolean tooLarge;
  private boolean dropsOldValue;
  private boolean abandoned;
  private final boolean mayEvict;

  /** Where a value is put together for the engine. Its size is the item limit. */
  private final ByteBuffer scratch;

  SetCommand(ByteQueue value, ByteBuffer scratch, boolean mayEvict) {
    super(value);
    this.scratch = scratch;
    this.mayEvict = mayEvict;
  }

  /** An item's size as memcached counts it. */
  public static long itemBytes(int keyBytes, int flags, long valueBytes) {
    return ITEM_OVERHEAD_BYTES + keyBytes + (flags == 0 ? 0 : Integer.BYTES) + valueBytes;
  }

  /** Whether a value of this size is within the item limit, given the key and the flags. */
  public boolean fits(long bytes) {
    return itemBytes(keyBytes(), flags, bytes) <= scratch.capacity();
  }

  public void setValue(ByteBuffer source, int start, int bytes) {
    input = source;
    inputStart = start;
    inputBytes = bytes;
    valueBytes = bytes;
  }

  /** Turns it into a refusal. A cache must not go on serving what a client meant to replace. */
  public void refuseAsTooLarge(boolean meantToReplace) {
    tooLarge = true;
    dropsOldValue = meantToReplace && mayEvict;
  }

  @Override
  void start(Session session) {
    if (mode == SetMode.SET || tooLarge) {
      session.overwrite(request);
    } else {
      super.start(session);
    }
  }

  @Override
  void keepInput() {
    if (input != null) {
      value.append(input, inputStart, inputBytes);
      input = null;
    }
  }

  @Override
  void abandon() {
    super.abandon();
    abandoned = true;
  }

  @Override
  Action decide(@Nullable ItemView item, ItemDraft draft) {
    if (tooLarge) {
      status = CommandStatus.TOO_LARGE;
      return dropsOldValue ? Action.DELETE : Action.PEEK;
    }
    if (abandoned) {
      return refuse(CommandStatus.NOT_STORED);
    }
    valueBytes = inputBytes;
    return switch (mode) {
      case SET -> put(draft);
      case ADD -> item == null ? put(draft) : keepExisting();
      case REPLACE -> item == null ? refuse(CommandStatus.NOT_STORED) : put(draft);
      case CAS -> item == null ? refuse(CommandStatus.NOT_FOUND) : swap(item, draft);
      case APPEND, PREPEND -> item == null ? createIfAsked(draft) : extend(item, draft);
    };
  }

  @Override
  void reply(ReplyWriter out, WorkerStats stats) {
    stats.count(tooLarge ? ServerCounter.STORE_TOO_LARGE : ServerCounter.CMD_SET);
    if (status == CommandStatus.NO_SPACE) {
      stats.count(ServerCounter.STORE_NO_MEMORY);
    } else if (mode == SetMode.CAS && status == CommandStatus.OK) {
      stats.count(ServerCounter.CAS_HITS);
    } else if (mode == SetMode.CAS && !tooLarge) {
      stats.count(
          status == CommandStatus.EXISTS ? ServerCounter.CAS_BADVAL : ServerCounter.CAS_MISSES);
    }
    format.stored(this, out);
  }

  @Override
  void reset() {
    super.reset();
    mode = SetMode.SET;
    flags = 0;
    acceptsOldCas = false;
    input = null;
    tooLarge = false;
    abandoned = false;
  }

  private Action put(ItemDraft draft) {
    setToNewValue(draft.head);
    draft.flags = flags;
    draft.expirySeconds = newExpiryOr(0);
    draft.cas = newCas;
    return write(draft);
  }

  private Action keepExisting() {
    status = CommandStatus.NOT_STORED;
    return Action.KEEP;
  }

  private Action swap(ItemView item, ItemDraft draft) {
    if (comparedCas == item.cas()) {
      return put(draft);
    }
    if (!acceptsOldCas || comparedCas == 0 || Long.compareUnsigned(comparedCas, item.cas()) > 0) {
      return refuse(CommandStatus.EXISTS);
    }
    put(draft);
    draft.expirySeconds = item.expirySeconds();
    draft.marks = STALE | (item.marks() & CLAIMED);
    return write(draft);
  }

  private Action createIfAsked(ItemDraft draft) {
    if (createExpirySeconds == UNSET) {
      return refuse(CommandStatus.NOT_STORED);
    }
    put(draft);
    draft.expirySeconds = createExpirySeconds;
    return write(draft);
  }

  private Action extend(ItemView item, ItemDraft draft) {
    if (casDiffers(item) && comparedCas != 0) {
      return refuse(CommandStatus.EXISTS);
    }
    long joinedBytes = (long) item.valueBytes() + inputBytes;
    if (itemBytes(keyBytes(), item.flags(), joinedBytes) > scratch.capacity()) {
      return refuse(CommandStatus.NOT_STORED);
    }
    (mode == SetMode.APPEND ? draft.head : draft.tail).setToValueOf(item);
    setToNewValue(mode == SetMode.APPEND ? draft.tail : draft.head);
    draft.flags = item.flags();
    draft.expirySeconds = item.expirySeconds();
    draft.cas = newCas;
    return write(draft);
  }

  private void setToNewValue(ItemDraft.ValuePiece piece) {
    if (input == null) {
      piece.set(scratch, 0, value.copyTo(scratch, inputBytes));
    } else {
      piece.set(input, inputStart, inputBytes);
    }
  }
}
