package io.slabwise.kvcache.session;

import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.session.Lookup.Found;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** What is remembered of a request between its attempts. Sessions reuse them. */
final class Operation {
  /** The three ways in; see {@link io.slabwise.kvcache.engine.Session}. */
  enum Kind {
    READ,
    UPDATE,
    OVERWRITE
  }

  final Fetch fetch;
  Kind kind = Kind.READ;
  long hash;
  boolean hasWaited;
  Outcome outcome = Outcome.DONE;

  /** The CAS value of what it wrote, or 0. */
  long writtenCas;

  /** The commit that its answer waits for. */
  long epoch;

  /** For a stray record of a scan: where to copy it, and its position there. */
  @Nullable Haul haul;

  int position;

  private final Map<Long, Found> passedRecords = new HashMap<>();
  private @Nullable Request request;

  Operation(Consumer<Operation> afterFetch) {
    fetch = new Fetch(() -> afterFetch.accept(this));
  }

  void begin(Request request, Kind kind, long hash) {
    this.request = request;
    this.kind = kind;
    this.hash = hash;
    hasWaited = false;
    outcome = Outcome.DONE;
    writtenCas = 0;
    passedRecords.clear();
  }

  Request request() {
    return Objects.requireNonNull(request);
  }

  /** Gives the request up, so that an idle operation keeps nothing of the caller's alive. */
  Request end() {
    Request ended = request();
    request = null;
    haul = null;
    return ended;
  }

  /** Remembers that the record just fetched has this key's tag, but another key or damage. */
  void remember(Found found) {
    passedRecords.put(fetch.record(), found);
  }

  /** As above, for a damaged record whose key had this hash, if that is known. */
  void rememberOwner(OptionalLong owner) {
    if (owner.isEmpty()) {
      remember(Found.DAMAGED);
    } else {
      remember(owner.getAsLong() == hash ? Found.UNSEEN : Found.STRANGER);
    }
  }

  @Nullable Found recall(long record) {
    return passedRecords.isEmpty() ? null : passedRecords.get(record);
  }
}
