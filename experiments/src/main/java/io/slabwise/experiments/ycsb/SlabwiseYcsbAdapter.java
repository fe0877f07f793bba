package io.slabwise.experiments.ycsb;

import io.slabwise.kvcache.AsyncSlabwise;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Item;
import io.slabwise.kvcache.Key;
import io.slabwise.kvcache.KeyRange;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.Slabwise;
import io.slabwise.kvcache.SlabwiseException;
import io.slabwise.kvcache.engine.ConfigException;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.stream.Stream;

/** A store with scans, through the public API. Each operation's callback starts the next. */
final class SlabwiseYcsbAdapter implements YcsbDatabase {
  private final Slabwise store;
  private final AsyncSlabwise async;
  private final int threads;
  private final int depth;

  SlabwiseYcsbAdapter(DatabaseSettings terms, long sizeBytes, int threads) {
    this.threads = threads;
    depth = terms.depth();
    try {
      store =
          Slabwise.builder()
              .device(terms.folder().resolve("store"))
              .size(sizeBytes)
              .memory(terms.memoryBytes())
              .threads(threads)
              .mode(Mode.STORE)
              .durability(terms.syncs() ? Durability.SYNC : Durability.BUFFERED)
              .scans(true)
              .open();
    } catch (SlabwiseException e) {
      throw new ConfigException(String.valueOf(e.getMessage()));
    }
    async = store.async();
  }

  @Override
  public String name() {
    return "slabwise";
  }

  @Override
  public List<Integer> threadCounts() {
    return List.of(threads);
  }

  @Override
  public void play(YcsbPhase load, int ownThreads) {
    var clients = Stream.generate(CompletableFuture<Void>::new).limit(depth).toList();
    clients.forEach(client -> playOn(load, client));
    try {
      CompletableFuture.allOf(clients.toArray(CompletableFuture<?>[]::new)).join();
    } catch (CompletionException e) {
      if (e.getCause() instanceof SlabwiseException refusal
          && refusal.reason() == SlabwiseException.Reason.FULL) {
        throw new ConfigException(
            "the store is full; raise --size or --memory, or lower --seconds or --data");
      }
      throw e;
    }
  }

  @Override
  public long flashReads() {
    return store.stats().flashReads();
  }

  @Override
  public void close() {
    store.close();
  }

  /** Runs one client's operations, one after another. */
  @SuppressWarnings("FutureReturnValueIgnored")
  private void playOn(YcsbPhase load, CompletableFuture<Void> client) {
    for (YcsbOperation next = load.next(); next != null; next = load.next()) {
      YcsbOperation operation = next;
      CompletableFuture<?> answer = start(operation);
      if (!answer.isDone() || answer.isCompletedExceptionally()) {
        answer.whenComplete(
            (result, failure) -> {
              if (failure != null) {
                client.completeExceptionally(failure);
              } else {
                load.ended(operation);
                playOn(load, client);
              }
            });
        return;
      }
      load.ended(operation);
    }
    client.complete(null);
  }

  private CompletableFuture<?> start(YcsbOperation operation) {
    Key key = Key.of(operation.key());
    return switch (operation.kind()) {
      case READ -> read(key, operation);
      case UPDATE, INSERT -> write(key, operation);
      case READ_MODIFY_WRITE -> read(key, operation).thenCompose(read -> write(key, operation));
      case SCAN ->
          async
              .scan(KeyRange.all().from(key), operation.scanItems())
              .thenAccept(items -> check(operation, items.stream().findFirst()));
    };
  }

  private CompletableFuture<Void> read(Key key, YcsbOperation operation) {
    return async.get(key).thenAccept(found -> check(operation, found));
  }

  private CompletableFuture<Item> write(Key key, YcsbOperation operation) {
    return async.put(Item.of(key, operation.newValue()));
  }

  private static void check(YcsbOperation operation, Optional<Item> found) {
    operation.check(found.map(Item::value).orElse(null));
  }
}
