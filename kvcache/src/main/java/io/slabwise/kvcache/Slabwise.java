package io.slabwise.kvcache;

import io.slabwise.kvcache.embed.CallDispatcher;
import io.slabwise.kvcache.engine.Engine;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Function;

/**
 * An open cache or store. Safe from any thread; each call on a key takes effect at one instant.
 *
 * <p>A call that cannot be carried out throws a {@link SlabwiseException}, and one after {@link
 * #close} an {@link IllegalStateException}. An interrupt does not end a call, and stays set.
 */
public final class Slabwise implements AutoCloseable {
  private final ApiCallFactory calls;
  private final CallDispatcher dispatcher;
  private final PendingLoads loads;
  private final AsyncSlabwise async;

  Slabwise(Engine engine) {
    calls = new ApiCallFactory(engine);
    dispatcher = new CallDispatcher(engine);
    loads = new PendingLoads(calls, dispatcher);
    async = new AsyncSlabwise(calls, dispatcher, loads);
  }

  public static SlabwiseBuilder builder() {
    return new SlabwiseBuilder();
  }

  /** The same methods, with futures. */
  public AsyncSlabwise async() {
    return async;
  }

  public Optional<Item> get(Key key) {
    return dispatcher.run(calls.get(key));
  }

  /** The items of those keys that have one, in the order given. Their reads go out together. */
  public Map<Key, Item> getAll(Collection<Key> keys) {
    return dispatcher.run(calls.getAll(keys));
  }

  /**
   * The key's item, which on a miss is loaded and stored. Concurrent misses share one run of a
   * loader, on the thread of one of them, and all get its item or its exception. An item that is
   * put meanwhile wins over the loaded one.
   */
  public Item getOrLoad(Key key, Function<? super Key, Item> loader) {
    Objects.requireNonNull(loader, "loader");
    return get(key).orElseGet(() -> loads.load(key, loader));
  }

  /** Stores an item, and returns it with its new {@link Item#cas}. */
  public Item put(Item item) {
    return dispatcher.run(calls.put(item));
  }

  /** Stores an item if its key has none, and returns whether it did. */
  public boolean putIfAbsent(Item item) {
    return dispatcher.run(calls.putIfAbsent(item));
  }

  /** Stores an item if its key's item still has this {@link Item#cas}; returns whether it did. */
  public boolean compareAndSet(long cas, Item item) {
    return dispatcher.run(calls.compareAndSet(cas, item));
  }

  /** Returns whether the key had an item. */
  public boolean delete(Key key) {
    return dispatcher.run(calls.delete(key));
  }

  /**
   * The first items of a range, in the order of their keys; fewer than the limit only at its end.
   *
   * <p>A scan is no snapshot. It skips no key that has an item for the whole scan, and returns none
   * that has no item for the whole scan. Each item is as it was at some moment of the scan.
   *
   * @throws IllegalStateException unless it was opened with {@link SlabwiseBuilder#scans}
   */
  public List<Item> scan(KeyRange range, int limit) {
    return dispatcher.run(calls.scan(range, limit));
  }

  /** Works after {@link #close} too, and in a callback. */
  public Stats stats() {
    return calls.stats();
  }

  /** Waits for the calls under way, writes everything out, and frees the devices and the memory. */
  @Override
  public void close() {
    dispatcher.close();
  }
}
