package io.slabwise.server.command;

import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import io.slabwise.server.buffer.BufferPool;
import io.slabwise.server.buffer.ByteQueue;
import io.slabwise.server.buffer.ChunkCache;
import io.slabwise.server.stats.Latency;
import io.slabwise.server.stats.WorkerStats;
import java.nio.ByteBuffer;
import java.time.InstantSource;

/** What the commands of one worker share: its session, buffers, counters and clock. */
public final class Workbench implements AutoCloseable {
  /** What memcached adds to a key and a value before it compares them with the item limit. */
  private static final int ITEM_OVERHEAD_BYTES = 59;

  private static final long MAX_RELATIVE_EXPIRY_SECONDS = 30L * 24 * 60 * 60;
  private static final long LONG_AGO_SECONDS = 1;

  /** Beyond this, each connection runs one command at a time. It bounds the heap. */
  private static final int COMMANDS_OF_ALL_WORKERS = 8192;

  public final ChunkCache chunks;
  public final WorkerStats stats;

  public final Session session;
  final boolean isCache;
  final ReplyWriter writer;
  final Recycler<Fetch> fetches = new Recycler<>(() -> new Fetch(this));
  final Recycler<Store> stores = new Recycler<>(() -> new Store(this));
  final Recycler<Remove> removes = new Recycler<>(() -> new Remove(this));
  final Recycler<Arithmetic> arithmetics = new Recycler<>(() -> new Arithmetic(this));
  final Recycler<Message> messages = new Recycler<>(() -> new Message(this));

  /** How many more commands its pipelines may hold. */
  int spareCommands;

  private final InstantSource clock;
  private final int maxItemBytes;
  private final Memory draftMemory;
  private long nowSeconds;
  private int untilSample;

  public Workbench(Engine engine, IoLoop loop, BufferPool pool, WorkerStats stats) {
    int workers = engine.settings().threads();
    this.chunks = new ChunkCache(pool, workers);
    this.stats = stats;
    this.session = engine.openSession(loop);
    this.isCache = engine.settings().guarantees().mayEvict();
    this.writer = new ReplyWriter(new ByteQueue(chunks));
    this.spareCommands = COMMANDS_OF_ALL_WORKERS / workers;
    this.clock = engine.clock();
    this.maxItemBytes = engine.settings().maxItemBytes();
    this.draftMemory = Memory.allocate(maxItemBytes);
  }

  public Fetch newFetch() {
    return fetches.take();
  }

  public Store newStore() {
    return stores.take();
  }

  public Remove newRemove() {
    return removes.take();
  }

  public Arithmetic newArithmetic() {
    return arithmetics.take();
  }

  public Message newMessage(String text) {
    Message message = messages.take();
    message.text = text;
    return message;
  }

  /** Takes back a command that will not be submitted after all. */
  public void discard(Command command) {
    command.recycle();
  }

  /** The Unix time, read at most once between calls of {@link #forgetTime}. */
  public long nowSeconds() {
    if (nowSeconds == 0) {
      nowSeconds = clock.millis() / 1000;
    }
    return nowSeconds;
  }

  public void forgetTime() {
    nowSeconds = 0;
  }

  /** Turns a client's time into a Unix time: up to 30 days counts from now, and 0 stays never. */
  public long expirySeconds(long exptime) {
    if (exptime < 0) {
      return LONG_AGO_SECONDS;
    }
    return exptime == 0 || exptime > MAX_RELATIVE_EXPIRY_SECONDS ? exptime : nowSeconds() + exptime;
  }

  /** An item's size as memcached counts it. */
  public static long itemBytes(int keyBytes, int flags, long valueBytes) {
    return ITEM_OVERHEAD_BYTES + keyBytes + (flags == 0 ? 0 : Integer.BYTES) + valueBytes;
  }

  public int maxItemBytes() {
    return maxItemBytes;
  }

  @Override
  public void close() {
    session.close();
    draftMemory.close();
  }

  boolean fits(int keyBytes, int flags, long valueBytes) {
    return itemBytes(keyBytes, flags, valueBytes) <= maxItemBytes;
  }

  /** Where a value is put together for one decision. */
  ByteBuffer draftBuffer() {
    return draftMemory.buffer();
  }

  boolean takesSample() {
    if (--untilSample > 0) {
      return false;
    }
    untilSample = Latency.SAMPLE_PERIOD;
    return true;
  }
}
