package io.slabwise.kvcache;

import io.slabwise.kvcache.embed.CallDispatcher;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Function;

/**
 * The methods of {@link Slabwise}, with futures. Calls that are under way together share system
 * calls and commits, so this is the way to a device's full speed.
 *
 * <ul>
 *   <li>Such calls take effect in any order, even on one key from one thread.
 *   <li>A caller waits while too many are under way. A callback never does.
 *   <li>Futures complete on slabwise's own threads, with no lock held. A callback there should be
 *       quick, and may call these methods but not the blocking ones.
 *   <li>A {@link SlabwiseException} fails the future; misuse is thrown at once. Cancelling a future
 *       does not stop its call.
 * </ul>
 */
public final class AsyncSlabwise {
  private final ApiCallFactory calls;
  private final CallDispatcher dispatcher;
  private final PendingLoads loads;

  AsyncSlabwise(ApiCallFactory calls, CallDispatcher dispatcher, PendingLoads loads) {
    this.calls = calls;
    this.dispatcher = dispatcher;
    this.loads = loads;
  }

  /** See {@link Slabwise#get}. */
  public CompletableFuture<Optional<Item>> get(Key key) {
    return dispatcher.submit(calls.get(key));
  }

  /** See {@link Slabwise#getAll}. */
  public CompletableFuture<Map<Key, Item>> getAll(Collection<Key> keys) {
    return dispatcher.submit(calls.getAll(keys));
  }

  /** See {@link Slabwise#getOrLoad}. The loader is a callback: it starts the work and returns. */
  public CompletableFuture<Item> getOrLoad(
      Key key, Function<? super Key, ? extends CompletionStage<Item>> loader) {
    Objects.requireNonNull(loader, "loader");
    return get(key)
        .thenCompose(
            found ->
                found.isPresent()
                    ? CompletableFuture.completedFuture(found.get())
                    : loads.loadAsync(key, loader));
  }

  /** See {@link Slabwise#put}. */
  public CompletableFuture<Item> put(Item item) {
    return dispatcher.submit(calls.put(item));
  }

  /** See {@link Slabwise#putIfAbsent}. */
  public CompletableFuture<Boolean> putIfAbsent(Item item) {
    return dispatcher.submit(calls.putIfAbsent(item));
  }

  /** See {@link Slabwise#compareAndSet}. */
  public CompletableFuture<Boolean> compareAndSet(long cas, Item item) {
    return dispatcher.submit(calls.compareAndSet(cas, item));
  }

  /** See {@link Slabwise#delete}. */
  public CompletableFuture<Boolean> delete(Key key) {
    return dispatcher.submit(calls.delete(key));
  }

  /** See {@link Slabwise#scan}. */
  public CompletableFuture<List<Item>> scan(KeyRange range, int limit) {
    return dispatcher.submit(calls.scan(range, limit));
  }
}
