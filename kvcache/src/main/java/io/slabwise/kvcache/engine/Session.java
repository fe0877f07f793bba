package io.slabwise.kvcache.engine;

import java.util.List;
import java.util.function.Consumer;

/**
 * One thread's way into the engine. Nothing here blocks: a request completes inside the call when
 * DRAM can answer it, and otherwise later on the session's loop, which its owner must submit and
 * poll. Requests in flight together take effect in any order, so a caller that needs an order on
 * one key starts the second after {@link Request#applied} of the first.
 */
public interface Session extends AutoCloseable {

  /** Shows the request its key's item, and carries out what it decides, as one atomic step. */
  void update(Request request);

  /** As {@link #update}, for a request that always keeps. It never waits for writers. */
  void read(Request request);

  /**
   * As {@link #read} for up to 8,192 requests, whose records share a device read where they lie
   * close together. Those of a scan may be moved together for the next.
   */
  void readAll(List<? extends Request> batch, boolean isScan);

  /** As {@link #update}, but the request is shown no item, so a cache reads nothing from flash. */
  void overwrite(Request request);

  /** Names a request for the next {@link #prefetch}. */
  void expect(Request request, boolean readsValue);

  /** Speeds up the expected requests, which should follow soon. Changes nothing. */
  void prefetch();

  /**
   * Drops every item at a time of the {@link LifetimeClock}, or now if that has passed. It replaces
   * any flush that is still to come. {@code done} runs on the session's loop.
   */
  void flushAll(long atSeconds, Consumer<Outcome> done);

  /**
   * Shows the visitor the next few items, starting from cursor 0. An item that is left alone for
   * the whole walk is normally shown once; the walk does not count as a use of it.
   */
  void walk(long cursor, ItemVisitor visitor);

  /** Drives the loop until this session's reads have ended, then frees its buffers. */
  @Override
  void close();
}
