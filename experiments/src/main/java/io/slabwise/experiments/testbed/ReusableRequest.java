package io.slabwise.experiments.testbed;

import io.slabwise.experiments.trace.CacheAccess.CacheAccessKind;
import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.libssd.IoLoop;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** A request to the engine that can be sent again and again, with a new key and kind each time. */
public final class ReusableRequest extends Request {
  public static final ByteBuffer NO_VALUE = ByteBuffer.allocate(0);

  private final Session session;
  private final Runnable done;
  private CacheAccessKind kind = CacheAccessKind.GET;
  private ByteBuffer value = NO_VALUE;
  private long expirySeconds;
  private boolean underWay;
  private boolean found;
  private Outcome outcome = Outcome.DONE;

  /** {@code done} runs each time that it ends, which may be inside {@link #send}. */
  public ReusableRequest(Session session, Runnable done) {
    this.session = session;
    this.done = done;
  }

  /** Starts the request, for the key that the caller has put in {@link #key}. */
  public void send(CacheAccessKind kind, ByteBuffer value, long expirySeconds) {
    this.kind = kind;
    this.value = value;
    this.expirySeconds = expirySeconds;
    underWay = true;
    switch (kind) {
      case GET, GET_ONLY -> session.read(this);
      case SET, DELETE -> session.overwrite(this);
      default -> session.update(this);
    }
  }

  /** Sends it, and drives the loop until it has ended. */
  public void call(IoLoop loop, CacheAccessKind kind, ByteBuffer value, long expirySeconds) {
    send(kind, value, expirySeconds);
    loop.runUntil(() -> !underWay);
  }

  /** Whether the key had an item. A set and a delete do not look. */
  public boolean found() {
    return found;
  }

  public Outcome outcome() {
    return outcome;
  }

  @Override
  public Action decide(@Nullable ItemView current, ItemDraft draft) {
    found = current != null;
    return switch (kind) {
      case GET, GET_ONLY -> Action.KEEP;
      case DELETE -> Action.DELETE;
      case SET -> write(draft);
      case ADD -> found ? Action.KEEP : write(draft);
      case REPLACE -> found ? write(draft) : Action.PEEK;
      case APPEND, MODIFY -> current == null ? Action.PEEK : extend(current, draft);
    };
  }

  @Override
  public void complete(Outcome outcome) {
    this.outcome = outcome;
    underWay = false;
    done.run();
  }

  private Action write(ItemDraft draft) {
    draft.head.set(value, value.position(), value.remaining());
    draft.expirySeconds = expirySeconds;
    return Action.WRITE;
  }

  private Action extend(ItemView current, ItemDraft draft) {
    draft.copyOf(current);
    draft.cas = ItemDraft.NEW_CAS;
    draft.tail.set(value, value.position(), kind == CacheAccessKind.APPEND ? value.remaining() : 0);
    return Action.WRITE;
  }
}
