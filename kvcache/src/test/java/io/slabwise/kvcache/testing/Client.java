package io.slabwise.kvcache.testing;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.libssd.IoLoop;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;
import java.util.function.BiFunction;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;

/** A session with blocking calls. */
public final class Client implements AutoCloseable {
  /** A copy of an item. */
  public record Got(ByteBuffer value, int flags, long expirySeconds, long cas, boolean fromFlash) {}

  /** A request that remembers what it saw and how it ended. */
  public static final class Call extends Request {
    private final BiFunction<ItemView, ItemDraft, Action> decision;
    public Got seen;
    public Outcome outcome;
    public long cas;

    public Call(String key, BiFunction<ItemView, ItemDraft, Action> decision) {
      this.decision = decision;
      byte[] bytes = key.getBytes(UTF_8);
      System.arraycopy(bytes, 0, this.key, 0, bytes.length);
      keyBytes = bytes.length;
    }

    @Override
    public Action decide(ItemView item, ItemDraft draft) {
      seen = null;
      if (item != null) {
        var value =
            ByteBuffer.allocate(item.valueBytes())
                .put(0, item.buffer(), item.valueStart(), item.valueBytes());
        seen = new Got(value, item.flags(), item.expirySeconds(), item.cas(), item.fromFlash());
      }
      return decision.apply(item, draft);
    }

    @Override
    public void written(long cas) {
      this.cas = cas;
    }

    @Override
    public void complete(Outcome outcome) {
      this.outcome = outcome;
    }
  }

  public final Session session;
  private final IoLoop loop;

  public Client(Engine engine, IoLoop loop) {
    this.loop = loop;
    session = engine.openSession(loop);
  }

  /** Incompressible bytes that follow from the seed. */
  public static ByteBuffer value(long seed, int bytes) {
    byte[] value = new byte[bytes];
    new SplittableRandom(seed).nextBytes(value);
    return ByteBuffer.wrap(value);
  }

  public static Call setting(String key, ByteBuffer value, int flags, long expirySeconds) {
    return new Call(
        key,
        (item, draft) -> {
          draft.head.set(value, 0, value.limit());
          draft.flags = flags;
          draft.expirySeconds = expirySeconds;
          return Request.Action.WRITE;
        });
  }

  public Outcome set(String key, ByteBuffer value) {
    return set(key, value, 0, 0).outcome;
  }

  public Call set(String key, ByteBuffer value, int flags, long expirySeconds) {
    return run(setting(key, value, flags, expirySeconds), session::overwrite);
  }

  public Call read(String key) {
    return run(new Call(key, (item, draft) -> Request.Action.KEEP), session::read);
  }

  /** The value, or null on a miss. */
  public ByteBuffer get(String key) {
    Got got = read(key).seen;
    return got == null ? null : got.value;
  }

  public Call delete(String key) {
    return update(key, (item, draft) -> Request.Action.DELETE);
  }

  public Call touch(String key, long expirySeconds) {
    return update(
        key,
        (item, draft) -> {
          if (item == null) {
            return Request.Action.KEEP;
          }
          draft.copyOf(item);
          draft.expirySeconds = expirySeconds;
          return Request.Action.WRITE;
        });
  }

  public Call update(String key, BiFunction<ItemView, ItemDraft, Request.Action> decision) {
    return run(new Call(key, decision), session::update);
  }

  public Outcome flushAll(long atSeconds) {
    Outcome[] outcome = {null};
    session.flushAll(atSeconds, ended -> outcome[0] = ended);
    await(() -> outcome[0] != null);
    return outcome[0];
  }

  public Call run(Call call, Consumer<Request> start) {
    start.accept(call);
    await(() -> call.outcome != null);
    return call;
  }

  /** Drives the loop, and fails rather than hang. */
  public void await(BooleanSupplier done) {
    long deadline = loop.nanoTime() + 60_000_000_000L;
    loop.runUntil(() -> done.getAsBoolean() || loop.nanoTime() > deadline);
    if (!done.getAsBoolean()) {
      throw new AssertionError("no answer in a minute");
    }
  }

  @Override
  public void close() {
    session.close();
  }
}
