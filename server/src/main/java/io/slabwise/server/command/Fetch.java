package io.slabwise.server.command;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.server.stats.Counter;
import io.slabwise.server.stats.Latency;
import org.jspecify.annotations.Nullable;

/** Looks at an item, and perhaps touches or claims it: get, gat, touch, mg and me. */
public final class Fetch extends KeyCommand {
  /** The value is wanted, unless the item has the compared CAS value. */
  public boolean wantsValue;

  /** The look does not count as a use. */
  public boolean peeks;

  /** It is a debugging command, counted apart. */
  public boolean inspects;

  /** The client will refill the item if it is the first to find that this is needed. */
  public boolean offersRefill;

  /** An item that expires before this time needs a refill. */
  public long refillBeforeSeconds;

  /** Whether that time is compared with the new expiry time and not the old. */
  public boolean refillSeesTouch;

  public int flags;
  public boolean wasHit;
  public boolean created;

  /** Whether {@link #value} is part of the reply. */
  public boolean hasValue;

  /** This client is the one to refill the item. */
  public boolean won;

  private int marks;
  private boolean fromFlash;

  /** A mere read found an item to claim, so the command runs again as an update. */
  private boolean mustUpdate;

  private boolean updating;

  Fetch(Workbench bench) {
    super(bench);
  }

  public boolean isStale() {
    return (marks & STALE) != 0;
  }

  /** Whether another client had already been told to refill the item. */
  public boolean wasClaimed() {
    return (marks & CLAIMED) != 0;
  }

  @Override
  Order order() {
    boolean mayChange =
        mustUpdate
            || newExpirySeconds != UNSET
            || createExpirySeconds != UNSET
            || refillBeforeSeconds != 0;
    return mayChange ? Order.TOUCH : Order.READ;
  }

  @Override
  void start() {
    updating = order() == Order.TOUCH;
    if (updating) {
      bench.session.update(request);
    } else {
      bench.session.read(request);
    }
  }

  @Override
  boolean admit(int valueBytesAtMost) {
    return !wantsValue || pipeline().reserve(this, valueBytesAtMost);
  }

  @Override
  Action decide(@Nullable ItemView item, ItemDraft draft) {
    value.skip(value.bytes());
    if (item == null) {
      return createExpirySeconds == UNSET ? refuse(Result.NOT_FOUND) : create(draft);
    }
    note(item);
    won = offersRefill && !wasClaimed() && needsRefill();
    if (won && !updating) {
      mustUpdate = true;
      return Action.PEEK;
    }
    hasValue = wantsValue && (!comparesCas || casDiffers(item));
    if (hasValue) {
      value.append(item.buffer(), item.valueStart(), valueBytes);
    }
    if (!won && expirySeconds == oldExpirySeconds) {
      return peeks ? Action.PEEK : Action.KEEP;
    }
    draft.copyOf(item);
    draft.expirySeconds = expirySeconds;
    draft.marks |= won ? CLAIMED : 0;
    return write(draft);
  }

  @Override
  void complete(Outcome outcome) {
    if (outcome == Outcome.DEFERRED || (mustUpdate && !updating)) {
      become(State.WAITING);
    } else {
      super.complete(outcome);
    }
  }

  @Override
  Latency latency() {
    return updating ? Latency.WRITE : fromFlash ? Latency.GET_FLASH : Latency.GET_MEMORY;
  }

  @Override
  void reply(ReplyWriter out) {
    boolean hit = result == Result.OK;
    if (inspects) {
      bench.stats.count(Counter.CMD_META);
    } else if (newExpirySeconds == UNSET) {
      bench.stats.count(Counter.CMD_GET);
      bench.stats.count(hit ? Counter.GET_HITS : Counter.GET_MISSES);
    } else {
      bench.stats.count(Counter.CMD_TOUCH);
      bench.stats.count(hit ? Counter.TOUCH_HITS : Counter.TOUCH_MISSES);
    }
    replies().fetched(this, out);
  }

  @Override
  void recycle() {
    super.recycle();
    wantsValue = false;
    peeks = false;
    inspects = false;
    offersRefill = false;
    refillBeforeSeconds = 0;
    refillSeesTouch = false;
    fromFlash = false;
    mustUpdate = false;
    bench.fetches.give(this);
  }

  private void note(ItemView item) {
    result = Result.OK;
    created = false;
    flags = item.flags();
    cas = item.cas();
    marks = item.marks();
    wasHit = item.wasHit();
    fromFlash = item.fromFlash();
    valueBytes = item.valueBytes();
    expirySeconds = newExpiryOr(oldExpirySeconds);
  }

  private boolean needsRefill() {
    long seconds = refillSeesTouch ? expirySeconds : oldExpirySeconds;
    return isStale() || (seconds != 0 && seconds < refillBeforeSeconds);
  }

  /** An empty item tells the clients that follow that a refill is under way. */
  private Action create(ItemDraft draft) {
    created = true;
    won = true;
    hasValue = wantsValue && !(comparesCas && comparedCas == newCas && newCas != ItemDraft.NEW_CAS);
    flags = 0;
    marks = 0;
    wasHit = false;
    draft.expirySeconds = expiryOfCreated();
    draft.cas = newCas;
    draft.marks = CLAIMED;
    return write(draft);
  }
}
