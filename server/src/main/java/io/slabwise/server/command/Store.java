package io.slabwise.server.command;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.server.stats.Counter;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Stores a value: set, add, replace, append, prepend, cas and ms. */
public final class Store extends KeyCommand {
  /** What must be there already, and what becomes of it. */
  public enum Mode {
    SET,
    ADD,
    REPLACE,
    APPEND,
    PREPEND,
    CAS
  }

  public Mode mode = Mode.SET;
  public int flags;

  /** A CAS value that is too old stores all the same, as a stale item. */
  public boolean acceptsOldCas;

  /** The value, until the input buffer is reused; from then on it is in {@link #value}. */
  private @Nullable ByteBuffer input;

  private int inputStart;
  private int inputBytes;
  private boolean tooLarge;
  private boolean dropsOldValue;

  Store(Workbench bench) {
    super(bench);
  }

  /** Whether a value of this size is within the item limit, given the key and the flags. */
  public boolean fits(long bytes) {
    return bench.fits(keyBytes(), flags, bytes);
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
    dropsOldValue = meantToReplace && bench.isCache;
  }

  @Override
  void start() {
    if (mode == Mode.SET || tooLarge) {
      bench.session.overwrite(request);
    } else {
      super.start();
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
  Action decide(@Nullable ItemView item, ItemDraft draft) {
    if (tooLarge) {
      result = Result.TOO_LARGE;
      return dropsOldValue ? Action.DELETE : Action.PEEK;
    }
    valueBytes = inputBytes;
    return switch (mode) {
      case SET -> put(draft);
      case ADD -> item == null ? put(draft) : keepExisting();
      case REPLACE -> item == null ? refuse(Result.NOT_STORED) : put(draft);
      case CAS -> item == null ? refuse(Result.NOT_FOUND) : swap(item, draft);
      case APPEND, PREPEND -> item == null ? createIfAsked(draft) : extend(item, draft);
    };
  }

  @Override
  void reply(ReplyWriter out) {
    bench.stats.count(tooLarge ? Counter.STORE_TOO_LARGE : Counter.CMD_SET);
    if (result == Result.NO_SPACE) {
      bench.stats.count(Counter.STORE_NO_MEMORY);
    } else if (mode == Mode.CAS && result == Result.OK) {
      bench.stats.count(Counter.CAS_HITS);
    } else if (mode == Mode.CAS && !tooLarge) {
      bench.stats.count(result == Result.EXISTS ? Counter.CAS_BADVAL : Counter.CAS_MISSES);
    }
    replies().stored(this, out);
  }

  @Override
  void recycle() {
    super.recycle();
    mode = Mode.SET;
    flags = 0;
    acceptsOldCas = false;
    input = null;
    tooLarge = false;
    bench.stores.give(this);
  }

  private Action put(ItemDraft draft) {
    setToNewValue(draft.head);
    draft.flags = flags;
    draft.expirySeconds = newExpiryOr(0);
    draft.cas = newCas;
    return write(draft);
  }

  private Action keepExisting() {
    result = Result.NOT_STORED;
    return Action.KEEP;
  }

  private Action swap(ItemView item, ItemDraft draft) {
    if (comparedCas == item.cas()) {
      return put(draft);
    }
    if (!acceptsOldCas || comparedCas == 0 || Long.compareUnsigned(comparedCas, item.cas()) > 0) {
      return refuse(Result.EXISTS);
    }
    put(draft);
    draft.expirySeconds = item.expirySeconds();
    draft.marks = STALE | (item.marks() & CLAIMED);
    return write(draft);
  }

  private Action createIfAsked(ItemDraft draft) {
    if (createExpirySeconds == UNSET) {
      return refuse(Result.NOT_STORED);
    }
    put(draft);
    draft.expirySeconds = createExpirySeconds;
    return write(draft);
  }

  private Action extend(ItemView item, ItemDraft draft) {
    if (casDiffers(item) && comparedCas != 0) {
      return refuse(Result.EXISTS);
    }
    if (!bench.fits(keyBytes(), item.flags(), (long) item.valueBytes() + inputBytes)) {
      return refuse(Result.NOT_STORED);
    }
    (mode == Mode.APPEND ? draft.head : draft.tail).setToValueOf(item);
    setToNewValue(mode == Mode.APPEND ? draft.tail : draft.head);
    draft.flags = item.flags();
    draft.expirySeconds = item.expirySeconds();
    draft.cas = newCas;
    return write(draft);
  }

  private void setToNewValue(ItemDraft.Piece piece) {
    if (input == null) {
      ByteBuffer whole = bench.draftBuffer();
      piece.set(whole, 0, value.copyTo(whole, inputBytes));
    } else {
      piece.set(input, inputStart, inputBytes);
    }
  }
}
