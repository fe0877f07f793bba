package io.slabwise.kvcache.items;

import static io.slabwise.kvcache.items.PendingRequest.RequestKind.OVERWRITE;
import static io.slabwise.kvcache.items.PendingRequest.RequestKind.READ;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.IoProgress;
import io.slabwise.kvcache.flash.IoProgress.Pace;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.items.PendingRequest.HitListener;
import io.slabwise.kvcache.items.RequestLimits.StoreRoom;
import io.slabwise.kvcache.journal.Journals;
import java.time.InstantSource;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One try at a request, under its shard's lock: find the item, let the request decide, carry that
 * out. A try that lacks something changes nothing, and the next starts again from the index. So a
 * request takes effect at one instant, whatever happened while it read or waited.
 *
 * <p>Each session has one, which it uses for all its requests.
 */
public final class RequestAttempt {
  private static final Logger LOG = LoggerFactory.getLogger(RequestAttempt.class);

  /** What the request needs next. */
  public enum NextStep {
    ANSWER,
    /** A read of the record that its fetch points at. */
    READ_FLASH,
    /** The key hash of the damaged record that it has just fetched. */
    IDENTIFY_DAMAGE,
    /** Progress in the background. */
    WAIT,
    /** Another try, at once. */
    REPEAT
  }

  private final Shards shards;
  private final Journals journals;
  private final RequestLimits limits;
  private final IoProgress progress;
  private final Guarantees guarantees;
  private final int maxItemBytes;
  private final boolean mayOutgrowBacklog;
  private final InstantSource clock;
  private final Runnable wakeBackground;
  private final ItemView item = new ItemView();
  private final ItemDraft draft = new ItemDraft();

  /** Where the last lookup ended. */
  private int slot;

  public RequestAttempt(
      Settings settings,
      Shards shards,
      Journals journals,
      RequestLimits limits,
      IoProgress progress,
      InstantSource clock,
      Runnable wakeBackground) {
    this.shards = shards;
    this.journals = journals;
    this.limits = limits;
    this.progress = progress;
    this.clock = clock;
    this.wakeBackground = wakeBackground;
    guarantees = settings.guarantees();
    maxItemBytes = settings.maxItemBytes();
    mayOutgrowBacklog = settings.hasElasticBuffer();
  }

  public NextStep run(PendingRequest pending) {
    boolean isGone = progress.pace() == Pace.GONE;
    NextStep next =
        isGone && guarantees.mustCommit() && !pending.is(READ) ? NextStep.WAIT : attempt(pending);
    return isGone && next == NextStep.WAIT ? answer(pending, Outcome.DEVICE_ERROR) : next;
  }

  private NextStep attempt(PendingRequest pending) {
    if (limits.health().isAsBadAs(pending.is(READ) ? Health.STOPPED : Health.RECORDS_LOST)) {
      return answer(pending, Outcome.DEVICE_ERROR);
    }
    if (limits.isFlushDue(clock)) {
      wakeBackground.run();
      return NextStep.WAIT;
    }
    Shard shard = shards.of(pending.hash());
    synchronized (shard) {
      NextStep next = NextStep.REPEAT;
      while (next == NextStep.REPEAT) {
        next = runLocked(shard, pending);
      }
      if (next == NextStep.ANSWER && needsCommit(pending)) {
        pending.setCommitEpoch(shard.backlog().epoch());
      }
      return next;
    }
  }

  // Even a request that changed nothing may rest on a change that is not committed yet.
  private boolean needsCommit(PendingRequest pending) {
    return guarantees.mustCommit()
        && !pending.is(READ)
        && (pending.outcome() == Outcome.DONE
            || (pending.outcome() == Outcome.NO_SPACE && guarantees.mayEvict()));
  }

  @GuardedBy("shard")
  private NextStep runLocked(Shard shard, PendingRequest pending) {
    if (!pending.is(READ) && !journals.haveRoomForRequests()) {
      return awaitFlash(pending);
    }
    LookupResult found = find(shard, pending);
    return switch (found) {
      case ITEM, REPLACEABLE, OTHER_KEY -> decide(shard, pending, found);
      case NOTHING ->
          limits.health().isAsBadAs(Health.RECORDS_LOST)
              ? answer(pending, Outcome.DEVICE_ERROR)
              : decide(shard, pending, found);
      case EXPIRED -> forget(shard, pending, Stat.RECLAIMED);
      case OVERSIZED -> giveUpOnRecord(shard, pending, Stat.EVICTIONS);
      case UNREADABLE -> meetDamage(shard, pending, Stat.DEVICE_ERRORS, "cannot be read");
      case DAMAGED -> meetDamage(shard, pending, Stat.CHECKSUM_ERRORS, "is damaged");
      // The item is there again once the drive is, unless this request may change it.
      case TIMED_OUT ->
          pending.is(READ) && !guarantees.damageIsError()
              ? decide(shard, pending, LookupResult.NOTHING)
              : giveUpOnRecord(shard, pending, Stat.DEVICE_ERRORS);
      case NEEDS_IDENTIFYING -> NextStep.IDENTIFY_DAMAGE;
      case NEEDS_READ -> NextStep.READ_FLASH;
      case DEFERRED -> answer(pending, Outcome.DEFERRED);
    };
  }

  @GuardedBy("shard")
  private LookupResult find(Shard shard, PendingRequest pending) {
    slot = shard.index().find(pending.hash());
    if (slot == Index.NO_SLOT) {
      return LookupResult.NOTHING;
    }
    if (guarantees.mayEvict()) {
      // A tag then has at most one slot, and whoever writes that tag takes it.
      return pending.is(OVERWRITE) ? LookupResult.REPLACEABLE : look(shard, pending);
    }
    return pending.is(OVERWRITE) && shard.isSureToOwn(slot, pending.hash(), pending.request())
        ? LookupResult.REPLACEABLE
        : findAmongSlotsOfTag(shard, pending);
  }

  /** A damaged record counts only if the key has no intact one. */
  @GuardedBy("shard")
  private LookupResult findAmongSlotsOfTag(Shard shard, PendingRequest pending) {
    LookupResult best = LookupResult.NOTHING;
    int bestSlot = Index.NO_SLOT;
    for (; slot != Index.NO_SLOT; slot = shard.index().findAfter(pending.hash(), slot)) {
      LookupResult found = look(shard, pending);
      if (found == LookupResult.REPLACEABLE
          || (found == LookupResult.DAMAGED && best != LookupResult.REPLACEABLE)) {
        best = found;
        bestSlot = slot;
      } else if (found != LookupResult.OTHER_KEY && found != LookupResult.DAMAGED) {
        return found;
      }
    }
    slot = bestSlot;
    return best;
  }

  @GuardedBy("shard")
  private LookupResult look(Shard shard, PendingRequest pending) {
    long address = shard.index().address(slot);
    boolean onFlash = !RecordAddresses.isInDram(address);
    LookupResult before = onFlash ? pending.recall(shard.recordId(address)) : null;
    if (before != null) {
      return before;
    }
    LookupResult found = shard.show(slot, pending.fetch(), item);
    if (found == LookupResult.ITEM) {
      found = identify(pending, address);
    } else if ((found == LookupResult.DAMAGED || found == LookupResult.UNREADABLE)
        && pending.is(OVERWRITE)) {
      found = LookupResult.NEEDS_IDENTIFYING;
    } else if (found == LookupResult.NEEDS_READ
        && !admits(pending, Math.min(RecordAddresses.bytes(address), maxItemBytes))) {
      found = LookupResult.DEFERRED;
    }
    if (onFlash && (found == LookupResult.OTHER_KEY || found == LookupResult.DAMAGED)) {
      pending.remember(found);
    }
    return found;
  }

  private LookupResult identify(PendingRequest pending, long address) {
    if (!item.hasKeyOf(pending.request())) {
      return LookupResult.OTHER_KEY;
    }
    if (RecordLayout.isPast(item.expirySeconds(), clock)) {
      return LookupResult.EXPIRED;
    }
    // The caller was asked before the read, but a compressed value can prove larger.
    boolean wasAdmitted = item.fromFlash() && item.valueBytes() <= RecordAddresses.bytes(address);
    return wasAdmitted || admits(pending, item.valueBytes())
        ? LookupResult.ITEM
        : LookupResult.DEFERRED;
  }

  @GuardedBy("shard")
  private NextStep meetDamage(Shard shard, PendingRequest pending, Stat reason, String what) {
    // Ever more rarely, so that a ruined slab cannot flood the log.
    if (Long.bitCount(shard.stats().get(reason)) <= 1) {
      LOG.warn("The record at {} {}", shard.describeFlashAddress(slot), what);
    }
    return giveUpOnRecord(shard, pending, reason);
  }

  @GuardedBy("shard")
  private NextStep giveUpOnRecord(Shard shard, PendingRequest pending, Stat reason) {
    if (!guarantees.damageIsError()) {
      return forget(shard, pending, reason);
    }
    shard.stats().increment(reason);
    return answer(pending, Outcome.DEVICE_ERROR);
  }

  /** Removes an item that can no longer be served. If that must wait, a read just misses. */
  @GuardedBy("shard")
  private NextStep forget(Shard shard, PendingRequest pending, Stat reason) {
    if (shard.isFrozen(slot)
        || !journals.haveRoomForRequests()
        || limits.health().isAsBadAs(Health.RECORDS_LOST)) {
      return pending.is(READ) ? decide(shard, pending, LookupResult.NOTHING) : awaitFlash(pending);
    }
    if (reason == Stat.RECLAIMED) {
      shard.remove(slot, pending.hash(), pending.request().key, pending.request().keyBytes);
    } else {
      // Its key was never seen, and may be another.
      shard.remove(slot);
    }
    shard.stats().increment(reason);
    return NextStep.REPEAT;
  }

  @GuardedBy("shard")
  private NextStep decide(Shard shard, PendingRequest pending, LookupResult found) {
    boolean shown = found == LookupResult.ITEM && !pending.is(OVERWRITE);
    draft.clear();
    NextStep next =
        switch (pending.request().decide(shown ? item : null, draft)) {
          case KEEP -> shown ? use(shard, pending) : NextStep.ANSWER;
          case PEEK -> NextStep.ANSWER;
          case WRITE -> write(shard, pending, found);
          case DELETE -> delete(shard, pending, found);
        };
    if (shown && next == NextStep.ANSWER) {
      shard.stats().increment(item.fromFlash() ? Stat.FLASH_HITS : Stat.DRAM_HITS);
    }
    return next;
  }

  @GuardedBy("shard")
  private NextStep use(Shard shard, PendingRequest pending) {
    shard.countHit(slot);
    HitListener listener = pending.hitListener();
    if (listener != null && shard.isOnFlash(slot)) {
      listener.hit(shard.flashAddress(slot), item.buffer(), item.recordStart());
    }
    if (item.fromFlash()) {
      shard.promote(slot, pending.hash(), item);
    }
    return NextStep.ANSWER;
  }

  @GuardedBy("shard")
  private NextStep delete(Shard shard, PendingRequest pending, LookupResult found) {
    requireChange(pending);
    if (found == LookupResult.ITEM || found == LookupResult.REPLACEABLE) {
      if (shard.isFrozen(slot)) {
        return awaitFlash(pending);
      }
      shard.remove(slot, pending.hash(), pending.request().key, pending.request().keyBytes);
    }
    return NextStep.ANSWER;
  }

  @GuardedBy("shard")
  private NextStep write(Shard shard, PendingRequest pending, LookupResult found) {
    requireChange(pending);
    if (draft.valueBytes() > maxItemBytes) {
      return answer(pending, Outcome.TOO_LARGE);
    }
    if (slot != Index.NO_SLOT && shard.isFrozen(slot)) {
      return awaitFlash(pending);
    }
    if (RecordLayout.isPast(draft.expirySeconds, clock)) {
      pending.setWrittenCas(takeCas());
      return delete(shard, pending, found);
    }
    if (found == LookupResult.ITEM
        && draft.onlyTouches(item)
        && limits.health().allowsWrites()
        && shard.touch(slot, item, draft.expirySeconds)) {
      pending.setWrittenCas(draft.cas);
      return use(shard, pending);
    }
    int recordBytes = RecordLayout.bytesFor(pending.request().keyBytes, draft.valueBytes());
    StoreRoom room = limits.room();
    if (limits.health().isAsBadAs(Health.OUT_OF_FLASH)) {
      return refuse(shard, pending, found);
    }
    if (room != null && shards.classBytes() + recordBytes > room.liveClassBytes()) {
      return room.isSweeping() ? NextStep.WAIT : refuse(shard, pending, found);
    }
    if (room != null && room.chains().isNeededFor(recordBytes)) {
      return writeChained(shard, pending, found, recordBytes, room);
    }
    long dirtyBytes = room == null ? 0 : shards.dirtyBytes(room.paddingBytes());
    if (room != null && dirtyBytes + recordBytes + room.paddingBytes() > room.dirtyBytes()) {
      return room.isFinal() && dirtyBytes == 0 ? refuse(shard, pending, found) : NextStep.WAIT;
    }
    return putInDram(shard, pending, found, recordBytes);
  }

  /** A store takes a record that needs a chain only once cleaning has freed the slabs for it. */
  @GuardedBy("shard")
  private NextStep writeChained(
      Shard shard, PendingRequest pending, LookupResult found, int recordBytes, StoreRoom room) {
    // Two shards must not count on the same slabs.
    synchronized (limits) {
      long dirtyBytes = shards.dirtyBytes(room.paddingBytes());
      if (room.chains().holds(recordBytes, dirtyBytes)) {
        return putInDram(shard, pending, found, recordBytes);
      }
      if (room.isFinal() && dirtyBytes == 0 && room.chains().wasSoughtFor(recordBytes)) {
        return refuse(shard, pending, found);
      }
    }
    if (room.chains().askFor(recordBytes)) {
      wakeBackground.run();
    }
    return NextStep.WAIT;
  }

  @GuardedBy("shard")
  private NextStep putInDram(
      Shard shard, PendingRequest pending, LookupResult found, int recordBytes) {
    boolean exceeds = shard.backlog().isFull() && shard.dirtyRecordBytes(slot) < recordBytes;
    if (exceeds && !(mayOutgrowBacklog && progress.pace() != Pace.MOVING)) {
      shard.backlog().stall();
      return awaitRoom(shard, pending, found);
    }
    if (!shard.dram().fits(recordBytes)) {
      // Making room may move the current item, which the draft may point into.
      return shard.makeRoom(recordBytes) ? NextStep.REPEAT : awaitRoom(shard, pending, found);
    }
    if (exceeds) {
      shard.backlog().allowMore(recordBytes);
    }
    long cas = takeCas();
    if (!shard.write(slot, pending.hash(), pending.request(), draft, cas)) {
      return limits.waitsForSweep(wakeBackground) ? NextStep.WAIT : refuse(shard, pending, found);
    }
    pending.setWrittenCas(cas);
    if (found == LookupResult.OTHER_KEY) {
      shard.stats().increment(Stat.EVICTIONS);
    }
    return NextStep.ANSWER;
  }

  /** Rather than wait for a frozen drive, a cache evicts the new item at once. */
  @GuardedBy("shard")
  private NextStep awaitRoom(Shard shard, PendingRequest pending, LookupResult found) {
    if (guarantees.mustCommit() || !progress.pace().isAsBadAs(Pace.FROZEN)) {
      return NextStep.WAIT;
    }
    pending.setWrittenCas(takeCas());
    shard.stats().increment(Stat.EVICTIONS);
    return delete(shard, pending, found);
  }

  /** A cache must not go on serving the value that the refused one was meant to replace. */
  @GuardedBy("shard")
  private NextStep refuse(Shard shard, PendingRequest pending, LookupResult found) {
    if (guarantees.mayEvict()) {
      delete(shard, pending, found);
    }
    return answer(pending, Outcome.NO_SPACE);
  }

  /** Waits for a commit or for room in a journal, unless neither may ever come. */
  private NextStep awaitFlash(PendingRequest pending) {
    return limits.health().isAsBadAs(Health.OUT_OF_FLASH)
        ? answer(pending, Outcome.DEVICE_ERROR)
        : NextStep.WAIT;
  }

  private long takeCas() {
    return draft.cas == ItemDraft.NEW_CAS ? journals.takeCas() : draft.cas;
  }

  private static boolean admits(PendingRequest pending, int valueBytes) {
    return pending.is(OVERWRITE) || pending.request().admit(valueBytes);
  }

  private static void requireChange(PendingRequest pending) {
    if (pending.is(READ)) {
      throw new IllegalStateException("a read may not change its item");
    }
  }

  private static NextStep answer(PendingRequest pending, Outcome outcome) {
    pending.setOutcome(outcome);
    return NextStep.ANSWER;
  }
}
