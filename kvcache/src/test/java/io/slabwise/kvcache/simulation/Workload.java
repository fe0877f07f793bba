package io.slabwise.kvcache.simulation;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.OrderedKeys;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.simulation.Model.Version;
import io.slabwise.kvcache.simulation.Scenario.Hazard;
import io.slabwise.kvcache.simulation.Scenario.Load;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.NavigableMap;
import java.util.SplittableRandom;
import java.util.TreeMap;

/** Random commands, many in flight at once, each checked against the model. */
final class Workload {
  static final int MAX_LIFE_SECONDS = 10_000;

  private static final long PATIENCE_NANOS = 20_000_000_000L;

  private static final int MAX_SCAN_KEYS = 24;

  /** Values are cut from this. Its second half compresses well. */
  private static final ByteBuffer TEXT = ByteBuffer.allocate(2 << 20);

  static {
    var random = new SplittableRandom(0);
    random.nextBytes(TEXT.array());
    for (int at = TEXT.limit() / 2; at < TEXT.limit(); at++) {
      TEXT.put(at, (byte) (random.nextInt(16) == 0 ? TEXT.get(at) : at % 23));
    }
  }

  private enum Verb {
    AUDIT,
    GET,
    SET,
    ADD,
    /** Also stands for incr: the new value depends on the old. */
    APPEND,
    CAS,
    TOUCH,
    DELETE
  }

  private final Scenario scenario;
  private final Machine machine;
  private final Model model;
  private final Flushes flushes;
  private final SplittableRandom random;
  private final NavigableMap<String, Integer> keyOfName = new TreeMap<>();
  private List<Session> sessions = List.of();
  private OrderedKeys orderedKeys = OrderedKeys.NONE;
  private int maxItemBytes;
  private int inFlight;

  /** A touch that has decided, and has not heard yet that it was carried out. */
  private Command touching;

  Workload(
      Scenario scenario, Machine machine, Model model, Flushes flushes, SplittableRandom random) {
    this.scenario = scenario;
    this.machine = machine;
    this.model = model;
    this.flushes = flushes;
    this.random = random;
    for (int key = 0; scenario.store && key < scenario.keys; key++) {
      keyOfName.put(scenario.nameOf(key), key);
    }
  }

  void connect(List<Session> newSessions, OrderedKeys newKeys, int newMaxItemBytes) {
    maxItemBytes = newMaxItemBytes;
    sessions = newSessions;
    orderedKeys = newKeys;
    inFlight = 0;
  }

  /** Looks at every key. */
  void audit() {
    for (int key = 0; key < scenario.keys; key++) {
      start(Verb.AUDIT, key);
      awaitFewerThan(16);
    }
    finish();
  }

  /** Starts this many commands, and returns with the last of them still in flight. */
  void run(int commands) {
    boolean many = scenario.load == Load.MORE_THAN_INDEX;
    int depth = many ? 256 : 1 << random.nextInt(7);
    for (int i = 0; i < commands; i++) {
      if (!many && random.nextInt(1500) == 0) {
        inFlight++;
        long atSeconds = random.nextBoolean() ? 0 : nowSeconds() + random.nextInt(1, 4);
        flushes.request(anySession(), atSeconds, () -> inFlight--);
      } else if (orderedKeys.isComplete() && random.nextInt(20) == 0) {
        scan(scenario.nameOf(random.nextInt(scenario.keys)));
      } else if (random.nextInt(100) == 0) {
        readBatch();
      } else {
        int keys = random.nextInt(4) == 0 ? 8 : scenario.keys;
        start(anyVerb(), random.nextInt(keys));
      }
      awaitFewerThan(depth);
      if (random.nextInt(8) == 0) {
        machine.pass(random.nextLong(!many && random.nextInt(40) == 0 ? 2_000_000_000 : 200_000));
      }
    }
  }

  /** The process may die after a touch has reached the journal, and before it is told so. */
  void processDies() {
    if (touching != null) {
      model.propose(touching.number, touching.drafted);
      touching = null;
    }
  }

  void finish() {
    awaitFewerThan(1);
  }

  private void awaitFewerThan(int commands) {
    long deadlineNanos = machine.nanoTime() + PATIENCE_NANOS;
    machine.runUntil(() -> inFlight < commands || machine.nanoTime() > deadlineNanos);
    if (inFlight >= commands) {
      throw new AssertionError("hang: commands get no answer");
    }
  }

  /** A scan lists keys and reads them. The list must be in order, and pass over no item. */
  private void scan(String from) {
    flushes.update();
    int limit = 1 + random.nextInt(MAX_SCAN_KEYS);
    var listed = new ArrayDeque<>(orderedKeys.list(from.getBytes(US_ASCII), null, limit));
    boolean reachesEnd = listed.size() < limit;
    var reads = new ArrayList<Command>();
    for (var key : keyOfName.tailMap(from).entrySet()) {
      if (listed.isEmpty() && !reachesEnd) {
        break;
      }
      if (Arrays.equals(listed.peek(), key.getKey().getBytes(US_ASCII))) {
        listed.remove();
        reads.add(new Command(Verb.GET, key.getValue()));
      } else if (!model.mayBeAbsent(key.getValue())) {
        throw new AssertionError("a scan passed over key " + key.getValue());
      }
    }
    if (!listed.isEmpty()) {
      throw new AssertionError("a scan listed a key out of order, or one that was never written");
    }
    inFlight += reads.size();
    anySession().readAll(reads, true);
  }

  private void readBatch() {
    var reads =
        random.ints(12, 0, scenario.keys).mapToObj(key -> new Command(Verb.GET, key)).toList();
    inFlight += reads.size();
    anySession().readAll(reads, false);
  }

  private Verb anyVerb() {
    int dice = random.nextInt(20);
    if (scenario.touchesOften && dice < 5) {
      return Verb.TOUCH;
    }
    return dice < 11 ? Verb.SET : dice < 15 ? Verb.GET : Verb.values()[dice - 12];
  }

  private Session anySession() {
    return sessions.get(random.nextInt(sessions.size()));
  }

  private long nowSeconds() {
    return machine.clock().millis() / 1000;
  }

  private void start(Verb verb, int key) {
    inFlight++;
    var command = new Command(verb, key);
    switch (verb) {
      case AUDIT, GET -> anySession().read(command);
      case SET -> anySession().overwrite(command);
      default -> anySession().update(command);
    }
  }

  private final class Command extends Request {
    private final Verb verb;
    private final int number;
    private Version drafted;
    private Version change;

    Command(Verb verb, int number) {
      this.verb = verb;
      this.number = number;
      byte[] name = scenario.nameOf(number).getBytes(US_ASCII);
      System.arraycopy(name, 0, key, 0, name.length);
      keyBytes = name.length;
    }

    @Override
    public Action decide(ItemView item, ItemDraft draft) {
      flushes.update();
      change = null;
      if (item != null && item.valueBytes() > maxItemBytes) {
        throw new AssertionError("a value over the item limit was shown");
      }
      Version seen = verb == Verb.SET ? null : model.check(number, item);
      Action action =
          switch (verb) {
            case AUDIT -> {
              model.settle(number, seen);
              yield Action.PEEK;
            }
            case GET -> Action.KEEP;
            case SET -> replace(draft);
            case ADD -> item == null ? replace(draft) : Action.KEEP;
            case CAS -> item != null && item.cas() % 4 != 0 ? replace(draft) : Action.PEEK;
            case APPEND -> item == null ? Action.KEEP : append(item, seen, draft);
            case TOUCH -> item == null ? Action.KEEP : touch(item, seen, draft);
            case DELETE -> Action.DELETE;
          };
      if (action == Action.DELETE
          || (action == Action.WRITE && model.hasCome(draft.expirySeconds))) {
        change = model.propose(number, Version.absent());
      }
      touching = verb == Verb.TOUCH && action == Action.WRITE ? this : null;
      return action;
    }

    @Override
    public void written(long cas) {
      touching = null;
      if (verb != Verb.TOUCH) {
        model.requireNew(cas);
      } else if (cas != drafted.cas) {
        throw new AssertionError("touch changed a CAS value");
      }
      if (change == null) {
        var version = new Version(drafted.value, drafted.flags, drafted.expirySeconds, cas);
        change = model.propose(number, version);
      }
    }

    @Override
    public void complete(Outcome outcome) {
      inFlight--;
      flushes.update();
      if (outcome == Outcome.DONE && change != null) {
        model.acknowledge(number, change);
      } else if (outcome != Outcome.DONE && !mayEndWith(outcome)) {
        throw new AssertionError("needless refusal: " + verb + " ended with " + outcome);
      }
    }

    private boolean mayEndWith(Outcome outcome) {
      boolean faulty = scenario.has(Hazard.LOST_DRIVES) || scenario.has(Hazard.FAILING_OPERATIONS);
      return faulty
          || (scenario.has(Hazard.FULL_DISKS) && outcome == Outcome.DEVICE_ERROR)
          || (scenario.store && scenario.damagesFlash())
          || (scenario.store && outcome == Outcome.NO_SPACE && !scenario.isRoomy());
    }

    private Action replace(ItemDraft draft) {
      boolean large = scenario.load != Load.MORE_THAN_INDEX && random.nextInt(100) == 0;
      int mostBytes =
          Math.min(
              maxItemBytes, large ? Scenario.MAX_USUAL_VALUE_BYTES : 2 * scenario.meanValueBytes);
      if (scenario.longestChain > 1 && number < Scenario.CHAINED_KEYS && random.nextInt(4) != 0) {
        mostBytes = maxItemBytes;
      }
      ByteBuffer value = anyText(random.nextInt(mostBytes + 1));
      draft.head.set(value, 0, value.limit());
      draft.flags = random.nextInt();
      draft.expirySeconds = random.nextInt(6) == 0 ? anyExpirySeconds() : 0;
      return write(value, draft);
    }

    private Action append(ItemView item, Version seen, ItemDraft draft) {
      ByteBuffer tail = anyText(Math.min(20, maxItemBytes - item.valueBytes()));
      draft.copyOf(item);
      draft.cas = ItemDraft.NEW_CAS;
      draft.tail.set(tail, 0, tail.limit());
      var value = ByteBuffer.allocate(draft.valueBytes());
      return write(value.put(seen.value.duplicate()).put(tail.duplicate()).flip(), draft);
    }

    private Action touch(ItemView item, Version seen, ItemDraft draft) {
      draft.copyOf(item);
      draft.expirySeconds = random.nextBoolean() ? anyExpirySeconds() : 0;
      return write(seen.value, draft);
    }

    private Action write(ByteBuffer value, ItemDraft draft) {
      drafted = new Version(value, draft.flags, draft.expirySeconds, draft.cas);
      return Action.WRITE;
    }

    private ByteBuffer anyText(int bytes) {
      return TEXT.slice(random.nextInt(TEXT.limit() - bytes), bytes);
    }

    private long anyExpirySeconds() {
      return nowSeconds() + random.nextInt(random.nextBoolean() ? 5 : MAX_LIFE_SECONDS);
    }
  }
}
