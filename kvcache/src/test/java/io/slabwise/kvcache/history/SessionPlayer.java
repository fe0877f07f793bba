package io.slabwise.kvcache.history;

import static io.slabwise.kvcache.history.Event.ABSENT;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Key;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** One thread's session, which notes each of its commands in the histories. */
final class SessionPlayer implements AutoCloseable {
  enum Verb {
    GET,
    PUT,
    PUT_IF_ABSENT,
    /** Expects the version that this player last saw. */
    COMPARE_AND_SET,
    READ_MODIFY_WRITE,
    DELETE
  }

  private record Version(long number, long cas) {
    static final Version NONE = new Version(ABSENT, ItemDraft.NEW_CAS);
  }

  private final IoLoop loop = NativeLoop.open();
  private final Map<Key, Version> lastSeen = new HashMap<>();
  private final Session session;
  private final Histories histories;
  private final Values values;
  private int underWay;
  private int hits;

  SessionPlayer(Engine engine, Histories histories, Values values) {
    session = engine.openSession(loop);
    this.histories = histories;
    this.values = values;
  }

  /**
   * Starts a command. One that lingers sleeps between the engine's finding its item and acting on
   * it. Under the shard's lock that is harmless; a thread that skips the lock gets time to do harm.
   */
  void start(Verb verb, Key key, boolean lingers) {
    var command = new Command(verb, key, lingers);
    session.expect(command, verb != Verb.PUT);
    session.prefetch();
    switch (verb) {
      case GET -> session.read(command);
      case PUT -> session.overwrite(command);
      default -> session.update(command);
    }
  }

  void startGetAll(List<Key> keys) {
    session.readAll(keys.stream().map(key -> new Command(Verb.GET, key, false)).toList(), false);
  }

  void startFlush(List<Key> allKeys) {
    long start = histories.now();
    underWay++;
    session.flushAll(
        0,
        outcome -> {
          end(outcome);
          Event flush = Event.flush(start, histories.now());
          allKeys.forEach(key -> histories.note(key, flush));
        });
  }

  void awaitAtMost(int commands) {
    loop.runUntil(() -> underWay <= commands);
  }

  int hits() {
    return hits;
  }

  @Override
  public void close() {
    session.close();
    loop.close();
  }

  private void end(Outcome outcome) {
    underWay--;
    assertThat(outcome).isEqualTo(Outcome.DONE);
  }

  private final class Command extends Request {
    private final Verb verb;
    private final Key target;
    private final boolean lingers;
    private final Version expected;
    private final long start = histories.now();
    private final long number = start;
    private byte @Nullable [] shown;
    private long shownCas;
    private long writtenCas;

    Command(Verb verb, Key target, boolean lingers) {
      super(target.bytes());
      this.verb = verb;
      this.target = target;
      this.lingers = lingers;
      expected =
          verb == Verb.COMPARE_AND_SET ? lastSeen.getOrDefault(target, Version.NONE) : Version.NONE;
      underWay++;
    }

    @Override
    public Action decide(@Nullable ItemView current, ItemDraft draft) {
      if (lingers) {
        LockSupport.parkNanos(1);
      }
      shown = current == null ? null : new byte[current.valueBytes()];
      shownCas = current == null ? Version.NONE.cas : current.cas();
      if (current != null) {
        current.buffer().get(current.valueStart(), shown);
      }
      return switch (verb) {
        case GET -> Action.KEEP;
        case DELETE -> Action.DELETE;
        case PUT, PUT_IF_ABSENT, COMPARE_AND_SET ->
            shownCas == expected.cas ? replace(draft) : Action.PEEK;
        case READ_MODIFY_WRITE -> current == null ? Action.PEEK : renumber(current, draft);
      };
    }

    @Override
    public void written(long cas) {
      writtenCas = cas;
    }

    @Override
    public void complete(Outcome outcome) {
      long end = histories.now();
      end(outcome);
      long seen = shown == null ? ABSENT : values.numberOf(shown);
      boolean wrote = writtenCas != 0;
      hits += seen == ABSENT ? 0 : 1;
      lastSeen.put(target, wrote ? new Version(number, writtenCas) : new Version(seen, shownCas));
      if (verb == Verb.COMPARE_AND_SET) {
        assertThat(wrote).as("a version keeps its CAS value").isEqualTo(seen == expected.number);
      }
      // Every command but a put is shown the item, so each is checked as a read too.
      histories.note(
          target,
          switch (verb) {
            case PUT -> Event.put(start, end, number);
            case DELETE -> Event.swap(start, end, seen, ABSENT, true);
            default ->
                wrote ? Event.swap(start, end, seen, number, true) : Event.get(start, end, seen);
          });
    }

    private Action replace(ItemDraft draft) {
      byte[] value = values.of(number);
      draft.head.set(ByteBuffer.wrap(value), 0, value.length);
      return Action.WRITE;
    }

    /** The draft points into the engine's own memory, as that of an append does. */
    private Action renumber(ItemView current, ItemDraft draft) {
      draft.head.set(ByteBuffer.allocate(Long.BYTES).putLong(number), 0, Long.BYTES);
      draft.tail.set(
          current.buffer(), current.valueStart() + Long.BYTES, current.valueBytes() - Long.BYTES);
      return Action.WRITE;
    }
  }
}
