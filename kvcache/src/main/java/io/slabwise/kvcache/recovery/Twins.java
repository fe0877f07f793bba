package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.Records;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.index.Index;
import io.slabwise.kvcache.shard.Shard;
import io.slabwise.kvcache.shard.Shards;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * Sorts out a store's records that share a tag. Most have different keys, and all stay. Two of one
 * key are left by a crash in the middle of a commit; either is a right answer, and one must go.
 */
final class Twins {
  private final Flash flash;
  private final Addresses addresses;
  private final Shards shards;
  private final Runnable makeJournalRoom;
  private final Set<Long> hashes = new LinkedHashSet<>();

  Twins(Flash flash, Addresses addresses, Shards shards, Runnable makeJournalRoom) {
    this.flash = flash;
    this.addresses = addresses;
    this.shards = shards;
    this.makeJournalRoom = makeJournalRoom;
  }

  void add(long hash) {
    hashes.add(hash);
  }

  /** Returns false if a key could not be read. */
  boolean resolve() {
    for (long hash : hashes) {
      Shard shard = shards.of(hash);
      Index index = shard.index();
      Map<ByteBuffer, Integer> slotOfKey = new HashMap<>();
      for (int slot = index.find(hash); slot != Index.NO_SLOT; slot = index.findAfter(hash, slot)) {
        Optional<ByteBuffer> key = readKey(index.address(slot));
        if (key.isEmpty()) {
          return false;
        }
        if (slotOfKey.putIfAbsent(key.get(), slot) != null) {
          makeJournalRoom.run();
          shard.remove(slot);
        }
      }
    }
    return true;
  }

  private Optional<ByteBuffer> readKey(long address) {
    Slab slab = flash.slab(addresses.slab(address));
    long offset = addresses.offset(address);
    int pageBytes = slab.drive().geometry().pageBytes();
    int at = (int) (offset % pageBytes);
    int wantedBytes = ByteSizes.roundUp(at + Records.bytesFor(Request.MAX_KEY_BYTES, 0), pageBytes);
    try (Memory memory = Memory.allocate(wantedBytes + pageBytes)) {
      int bytes = (int) Math.min(wantedBytes, slab.committedBytes - (offset - at));
      if (!flash.await(done -> flash.read(slab, offset - at, memory, bytes, done))) {
        return Optional.empty();
      }
      byte[] key = new byte[Records.keyBytes(memory.buffer(), at)];
      Records.copyKey(memory.buffer(), at, key);
      return Optional.of(ByteBuffer.wrap(key));
    }
  }
}
