package io.slabwise.kvcache;

import io.slabwise.kvcache.boot.Futures;
import io.slabwise.kvcache.embed.CallDispatcher;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;

/**
 * The loads under way, one for each key. Whoever starts one looks for the item again first, since
 * another load may have ended between its miss and its turn.
 */
final class PendingLoads {
  private final ApiCallFactory calls;
  private final CallDispatcher dispatcher;
  private final Map<Key, PendingLoad> underWay = new ConcurrentHashMap<>();

  /** Only a blocking load keeps its starter busy, so only that can find itself waiting. */
  private record PendingLoad(CompletableFuture<Item> result, Optional<Thread> blockedThread) {}

  PendingLoads(ApiCallFactory calls, CallDispatcher dispatcher) {
    this.calls = calls;
    this.dispatcher = dispatcher;
  }

  Item load(Key key, Function<? super Key, Item> loader) {
    var mine = new PendingLoad(new CompletableFuture<>(), Optional.of(Thread.currentThread()));
    PendingLoad other = underWay.putIfAbsent(key, mine);
    if (other != null) {
      if (other.blockedThread.equals(mine.blockedThread)) {
        throw new IllegalStateException("a loader may not load its own key");
      }
      return Futures.join(other.result);
    }
    try {
      Item item =
          dispatcher
              .run(calls.recheck(key))
              .orElseGet(() -> dispatcher.run(calls.keepOrPut(checked(key, loader.apply(key)))));
      underWay.remove(key);
      mine.result.complete(item);
      return item;
    } catch (Throwable e) {
      underWay.remove(key, mine);
      mine.result.completeExceptionally(e);
      throw e;
    }
  }

  CompletableFuture<Item> loadAsync(
      Key key, Function<? super Key, ? extends CompletionStage<Item>> loader) {
    var mine = new PendingLoad(new CompletableFuture<>(), Optional.empty());
    PendingLoad other = underWay.putIfAbsent(key, mine);
    if (other != null) {
      return other.result;
    }
    Function<Item, CompletionStage<Item>> store =
        loaded -> dispatcher.submit(calls.keepOrPut(checked(key, loaded)));
    return CompletableFuture.completedFuture(key)
        .thenCompose(same -> dispatcher.submit(calls.recheck(key)))
        .thenCompose(
            found ->
                found.isPresent()
                    ? CompletableFuture.completedFuture(found.get())
                    : loader.apply(key).thenCompose(store))
        .whenComplete(
            (item, failure) -> {
              underWay.remove(key);
              if (failure == null) {
                mine.result.complete(item);
              } else {
                mine.result.completeExceptionally(failure);
              }
            });
  }

  private static Item checked(Key key, Item loaded) {
    if (loaded == null || !loaded.key().equals(key)) {
      throw new IllegalArgumentException(
          "a loader must return an item of the key that it is given");
    }
    return loaded;
  }
}
