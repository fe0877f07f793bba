package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.stats.LatencyCategory;
import io.slabwise.server.stats.ServerCounter;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.ByteQueue;
import org.jspecify.annotations.Nullable;

/** Get, gat, touch, mg and me: reads an item, and may renew its expiry or claim its refill. */
public final class GetCommand extends KeyCommand {
  /** The value is wanted, unless the item has the compared CAS value. */
  public boolean wantsValue;

  /** It does not count as a use of the item. */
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

  /** A read found an item whose refill it must claim, so the command runs again as an update. */
  private boolean mustUpdate;

  private boolean updating;

  /** The size that the value was last refused room for, or 0. */
  private int refusedBytes;

  GetCommand(ByteQueue value) {
    super(value);
  }

  public boolean isStale() {
    return (marks & STALE) != 0;
  }

  /** Whether another client had already been told to refill the item. */
  public boolean wasClaimed() {
    return (marks & CLAIMED) != 0;
  }

  @Override
  AllowedOverlap overlap() {
    boolean mayChange =
        mustUpdate
            || newExpirySeconds != UNSET
            || createExpirySeconds != UNSET
            || refillBeforeSeconds != 0;
    return mayChange ? AllowedOverlap.TOUCH : AllowedOverlap.READ;
  }

  @Override
  void start(Session session) {
    updating = overlap() == AllowedOverlap.TOUCH;
    if (updating) {
      session.update(request);
    } else {
      session.read(request);
    }
  }

  @Override
  Request newRequest() {
    return new Request() {
      @Override
      public boolean admit(int valueBytesAtMost) {
        return !wantsValue || reserve(valueBytesAtMost);
      }

      @Override
      public Action decide(@Nullable ItemView item, ItemDraft draft) {
        return GetCommand.this.decide(item, draft);
      }

      @Override
      public void written(long writtenCas) {
        cas = writtenCas;
      }

      @Override
      public void complete(Outcome outcome) {
        if (outcome == Outcome.DEFERRED || (mustUpdate && !updating)) {
          pipeline.moveTo(GetCommand.this, CommandStage.WAITING);
        } else {
          pipeline.finish(GetCommand.this, outcome, latency());
        }
      }
    };
  }

  @Override
  void reply(ReplyWriter out, WorkerStats stats) {
    boolean hit = status == CommandStatus.OK;
    if (inspects) {
      stats.count(ServerCounter.CMD_META);
    } else if (newExpirySeconds == UNSET) {
      stats.count(ServerCounter.CMD_GET);
      stats.count(hit ? ServerCounter.GET_HITS : ServerCounter.GET_MISSES);
    } else {
      stats.count(ServerCounter.CMD_TOUCH);
      stats.count(hit ? ServerCounter.TOUCH_HITS : ServerCounter.TOUCH_MISSES);
    }
    format.fetched(this, out);
  }

  @Override
  void reset() {
    super.reset();
    wantsValue = false;
    peeks = false;
    inspects = false;
    offersRefill = false;
    refillBeforeSeconds = 0;
    refillSeesTouch = false;
    fromFlash = false;
    mustUpdate = false;
    refusedBytes = 0;
  }

  @Override
  void abandon() {
    super.abandon();
    wantsValue = false;
  }

  /**
   * A compressed value shows its size only once it has been read. If it is refused then, the next
   * try asks for that size at once, or it would read the record again only to be refused again.
   */
  private boolean reserve(int bytes) {
    int wantedBytes = Math.max(bytes, refusedBytes);
    boolean reserved = pipeline.reserve(this, wantedBytes);
    refusedBytes = reserved ? 0 : wantedBytes;
    return reserved;
  }

  private Action decide(@Nullable ItemView item, ItemDraft draft) {
    oldExpirySeconds = item == null ? 0 : item.expirySeconds();
    value.skip(value.bytes());
    if (item == null) {
      return createExpirySeconds == UNSET ? refuse(CommandStatus.NOT_FOUND) : create(draft);
    }
    note(item);
    won = offersRefill && !wasClaimed() && needsRefill();
    if (won && !updating) {
      mustUpdate = true;
      return Action.PEEK;
    }
    hasValue = wantsValue && (!comparesCas || comparedCas != cas);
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

  private LatencyCategory latency() {
    return updating
        ? LatencyCategory.WRITE
        : fromFlash ? LatencyCategory.GET_FLASH : LatencyCategory.GET_MEMORY;
  }

  private void note(ItemView item) {
    status = CommandStatus.OK;
    created = false;
    flags = item.flags();
    cas = item.cas();
    marks = item.marks();
    wasHit = item.wasHit();
    fromFlash = item.fromFlash();
    valueBytes = item.valueBytes();
    expirySeconds = newExpirySeconds == UNSET ? oldExpirySeconds : newExpirySeconds;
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
    draft.expirySeconds = touchesCreated ? newExpirySeconds : createExpirySeconds;
    draft.cas = newCas;
    draft.marks = CLAIMED;
    return write(draft);
  }
}
