package io.slabwise.kvcache.session;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.format.Records;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.index.Index;
import io.slabwise.kvcache.session.Lookup.Found;
import io.slabwise.kvcache.session.Operation.Kind;
import io.slabwise.kvcache.shard.Admission;
import io.slabwise.kvcache.shard.Shard;

/**
 * One try at a request, under its shard's lock: find the item, let the request decide, carry that
 * out. A try that lacks something changes nothing, and the next starts again from the index. So a
 * request takes effect at one instant, whatever happened while it read or waited.
 */
final class Attempt {
  /** What the request needs next. */
  enum Next {
    ANSWER,
    FETCH,
    /** To hear whose the damaged record is that it has just fetched. */
    OWNER,
    WAIT,
    /** Another try, at once. */
    REPEAT
  }

  private final Parts parts;
  private final Parts.Rules rules;
  private final Lookup lookup;
  private final RecordItem item;
  private final ItemDraft draft = new ItemDraft();
  private int slot;

  Attempt(Parts parts, Fetcher fetcher) {
    this.parts = parts;
    this.rules = parts.rules();
    this.lookup = new Lookup(parts, fetcher);
    this.item = lookup.item;
  }

  Next run(Operation operation) {
    Admission admission = parts.admission();
    if (admission.isBroken() || (operation.kind != Kind.READ && admission.isDamaged())) {
      return answer(operation, Outcome.DEVICE_ERROR);
    }
    if (admission.isFlushDue(parts.clock())) {
      parts.signals().kick();
      return Next.WAIT;
    }
    Shard shard = parts.shards().of(operation.hash);
    synchronized (shard) {
      Next next = Next.REPEAT;
      while (next == Next.REPEAT) {
        next = runLocked(shard, operation);
      }
      operation.epoch = shard.backlog().epoch();
      return next;
    }
  }

  private Next runLocked(Shard shard, Operation operation) {
    if (operation.kind != Kind.READ && !parts.journals().haveRoomForRequests()) {
      return awaitFlash(operation);
    }
    Found found = lookup.find(shard, operation);
    slot = lookup.slot();
    return switch (found) {
      case ITEM, UNSEEN, STRANGER -> decide(shard, operation, found);
      case NOTHING ->
          parts.admission().isDamaged()
              ? answer(operation, Outcome.DEVICE_ERROR)
              : decide(shard, operation, found);
      case EXPIRED -> forget(shard, operation, Stat.RECLAIMED);
      case OVERSIZED ->
          rules.store()
              ? answer(operation, Outcome.DEVICE_ERROR)
              : forget(shard, operation, Stat.EVICTIONS);
      case DAMAGED, UNREADABLE -> meetDamage(shard, operation, found);
      case NEEDS_OWNER -> Next.OWNER;
      case NEEDS_FETCH -> Next.FETCH;
      case DEFERRED -> answer(operation, Outcome.DEFERRED);
    };
  }

  private Next meetDamage(Shard shard, Operation operation, Found found) {
    Stat stat = found == Found.DAMAGED ? Stat.CHECKSUM_ERRORS : Stat.DEVICE_ERRORS;
    if (found == Found.DAMAGED) {
      DamageLog.report(parts, shard.index().address(slot), shard.counters().get(stat));
    }
    if (!rules.store()) {
      return forget(shard, operation, stat);
    }
    shard.counters().increment(stat);
    return answer(operation, Outcome.DEVICE_ERROR);
  }

  /** Removes an item that is as good as gone. A read does not wait to; it just misses. */
  private Next forget(Shard shard, Operation operation, Stat reason) {
    if (shard.isFrozen(slot)
        || !parts.journals().haveRoomForRequests()
        || parts.admission().isDamaged()) {
      return operation.kind == Kind.READ
          ? decide(shard, operation, Found.NOTHING)
          : awaitFlash(operation);
    }
    if (reason == Stat.RECLAIMED) {
      shard.remove(slot, operation.request().key, operation.request().keyBytes);
    } else {
      // A damaged record may be another key's.
      shard.remove(slot);
    }
    shard.counters().increment(reason);
    return Next.REPEAT;
  }

  private Next decide(Shard shard, Operation operation, Found found) {
    boolean shown = found == Found.ITEM && operation.kind != Kind.OVERWRITE;
    draft.clear();
    Action action = operation.request().decide(shown ? item : null, draft);
    Next next =
        switch (action) {
          case KEEP -> shown ? use(shard, operation) : Next.ANSWER;
          case PEEK -> Next.ANSWER;
          case WRITE -> write(shard, operation, found);
          case DELETE -> delete(shard, operation, found);
        };
    if (shown && next == Next.ANSWER) {
      shard.counters().increment(item.fromFlash() ? Stat.FLASH_HITS : Stat.DRAM_HITS);
    }
    return next;
  }

  private Next use(Shard shard, Operation operation) {
    shard.countHit(slot);
    if (operation.haul != null && !shard.isDirty(slot)) {
      operation.haul.add(operation.position, operation.hash, shard.home(slot), item);
    }
    if (item.fromFlash() && rules.promotes()) {
      shard.promote(slot, operation.hash, item.buffer(), item.start());
    }
    return Next.ANSWER;
  }

  private Next delete(Shard shard, Operation operation, Found found) {
    requireChange(operation);
    if (found == Found.ITEM || found == Found.UNSEEN) {
      if (shard.isFrozen(slot)) {
        return awaitFlash(operation);
      }
      shard.remove(slot, operation.request().key, operation.request().keyBytes);
    }
    return Next.ANSWER;
  }

  private Next write(Shard shard, Operation operation, Found found) {
    requireChange(operation);
    Request request = operation.request();
    if (draft.valueBytes() > rules.maxItemBytes()) {
      return answer(operation, Outcome.TOO_LARGE);
    }
    if (slot != Index.NO_SLOT && shard.isFrozen(slot)) {
      return awaitFlash(operation);
    }
    if (RecordItem.hasCome(draft.expirySeconds, parts.clock())) {
      operation.writtenCas = takeCas();
      return delete(shard, operation, found);
    }
    int recordBytes = Records.bytesFor(request.keyBytes, draft.valueBytes());
    Admission.Verdict verdict = parts.admission().judge(recordBytes);
    if (verdict != Admission.Verdict.ADMIT) {
      return verdict == Admission.Verdict.WAIT ? Next.WAIT : refuse(shard, operation, found);
    }
    if (shard.backlog().isFull() && !replacesAsMuchDirty(shard, recordBytes)) {
      shard.backlog().stall();
      return Next.WAIT;
    }
    if (!shard.fits(recordBytes)) {
      // Making room may move the current item, which the draft may point into.
      return shard.makeRoom(recordBytes) ? Next.REPEAT : Next.WAIT;
    }
    long cas = takeCas();
    if (!shard.write(slot, operation.hash, request, draft, cas)) {
      return refuse(shard, operation, found);
    }
    operation.writtenCas = cas;
    if (found == Found.STRANGER) {
      shard.counters().increment(Stat.EVICTIONS);
    }
    return Next.ANSWER;
  }

  private boolean replacesAsMuchDirty(Shard shard, int recordBytes) {
    return slot != Index.NO_SLOT
        && shard.isDirty(slot)
        && shard.dram().recordBytes(Addresses.dramOffset(shard.index().address(slot)))
            >= recordBytes;
  }

  private Next refuse(Shard shard, Operation operation, Found found) {
    if (!rules.store()) {
      delete(shard, operation, found);
    }
    return answer(operation, Outcome.NO_SPACE);
  }

  /** Waits for a commit or for room in a journal, unless neither may ever come. */
  private Next awaitFlash(Operation operation) {
    return parts.admission().isExhausted() ? answer(operation, Outcome.DEVICE_ERROR) : Next.WAIT;
  }

  private long takeCas() {
    return draft.cas == ItemDraft.NEW_CAS ? parts.cas().take() : draft.cas;
  }

  private static void requireChange(Operation operation) {
    if (operation.kind == Kind.READ) {
      throw new IllegalStateException("a read may not change its item");
    }
  }

  private static Next answer(Operation operation, Outcome outcome) {
    operation.outcome = outcome;
    return Next.ANSWER;
  }
}
