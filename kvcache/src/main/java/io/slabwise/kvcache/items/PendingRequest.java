package io.slabwise.kvcache.items;

import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Session;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** What is remembered of a request between its attempts. Sessions reuse them. */
public final class PendingRequest {
  /** The method of {@link Session} that it came in by. */
  public enum RequestKind {
    READ,
    UPDATE,
    OVERWRITE
  }

  /** Watches a read. */
  public interface HitListener {
    /** Its hit has a record on flash. This runs under the lock that keeps it at that address. */
    void hit(long flashAddress, ByteBuffer buffer, int start);

    /** It is about to complete, with a hit or without. */
    void ended();
  }

  /** As a commit epoch: the answer waits for none. */
  public static final long NO_COMMIT = 0;

  private final RecordFetch fetch;
  private final Map<Long, LookupResult> ruledOutRecords = new HashMap<>();
  private @Nullable Request request;
  private RequestKind kind = RequestKind.READ;
  private long hash;
  private boolean hasWaited;
  private Outcome outcome = Outcome.DONE;
  private long writtenCas;
  private long commitEpoch;
  private @Nullable HitListener hitListener;

  public PendingRequest(Consumer<PendingRequest> afterFetch) {
    fetch = new RecordFetch(() -> afterFetch.accept(this));
  }

  public void begin(Request newRequest, RequestKind newKind, long newHash) {
    request = newRequest;
    kind = newKind;
    hash = newHash;
    hasWaited = false;
    outcome = Outcome.DONE;
    writtenCas = 0;
    commitEpoch = NO_COMMIT;
    ruledOutRecords.clear();
  }

  public void setHitListener(HitListener listener) {
    hitListener = listener;
  }

  public RecordFetch fetch() {
    return fetch;
  }

  /** The commit that its answer waits for. */
  public long commitEpoch() {
    return commitEpoch;
  }

  /** Notes that it has to wait, and returns whether this is the first time. */
  public boolean startWaiting() {
    boolean first = !hasWaited;
    hasWaited = true;
    return first;
  }

  /** Notes the hash of the damaged record that was just fetched, if that could be found out. */
  public void rememberDamagedHash(OptionalLong owner) {
    if (owner.isEmpty()) {
      remember(LookupResult.DAMAGED);
    } else {
      remember(owner.getAsLong() == hash ? LookupResult.REPLACEABLE : LookupResult.OTHER_KEY);
    }
  }

  public void setOutcome(Outcome ended) {
    outcome = ended;
  }

  /** The CAS value of what it wrote, or 0. */
  public long writtenCas() {
    return writtenCas;
  }

  /** Lets go of the request, so that a spare one keeps nothing of the caller's alive. */
  public void clear() {
    request = null;
    hitListener = null;
  }

  public Request request() {
    return Objects.requireNonNull(request);
  }

  boolean is(RequestKind other) {
    return kind == other;
  }

  long hash() {
    return hash;
  }

  public Outcome outcome() {
    return outcome;
  }

  public @Nullable HitListener hitListener() {
    return hitListener;
  }

  void setWrittenCas(long cas) {
    writtenCas = cas;
  }

  void setCommitEpoch(long epoch) {
    commitEpoch = epoch;
  }

  /** Remembers what the record just fetched was, so that a later attempt need not read it again. */
  void remember(LookupResult found) {
    ruledOutRecords.put(fetch.recordId(), found);
  }

  @Nullable LookupResult recall(long recordId) {
    return ruledOutRecords.isEmpty() ? null : ruledOutRecords.get(recordId);
  }
}
