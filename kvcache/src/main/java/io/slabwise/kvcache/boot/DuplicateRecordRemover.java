package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.items.IndexLoader;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.Optional;

/**
 * Sorts out a store's records that share a tag. Most have different keys, and all stay. Two of one
 * key are left by a crash in the middle of a commit; either is a right answer, and one must go.
 */
final class DuplicateRecordRemover {
  private final FlashDrives flash;
  private final RecordAddresses addresses;
  private final Journals journals;
  private final IndexLoader index;

  DuplicateRecordRemover(
      FlashDrives flash, RecordAddresses addresses, Journals journals, IndexLoader index) {
    this.flash = flash;
    this.addresses = addresses;
    this.journals = journals;
    this.index = index;
  }

  /** Returns false if a key could not be read. */
  boolean removeAmongTagOf(long hash) {
    var keys = new HashSet<ByteBuffer>();
    for (long address : index.addressesOfTag(hash)) {
      Optional<ByteBuffer> key = readKey(address);
      if (key.isEmpty()) {
        return false;
      }
      if (!keys.add(key.get())) {
        journals.awaitRoom();
        index.remove(hash, address);
      }
    }
    return true;
  }

  private Optional<ByteBuffer> readKey(long address) {
    Slab slab = addresses.slab(address);
    long offset = addresses.offset(address);
    int pageBytes = slab.drive().geometry().pageBytes();
    int at = (int) (offset % pageBytes);
    int wantedBytes =
        ByteSizes.roundUp(at + RecordLayout.bytesFor(Request.MAX_KEY_BYTES, 0), pageBytes);
    try (Memory memory = Memory.allocate(wantedBytes + pageBytes)) {
      int bytes = (int) Math.min(wantedBytes, slab.committedBytes() - (offset - at));
      if (!flash.await(done -> flash.read(slab, offset - at, memory, bytes, done))) {
        return Optional.empty();
      }
      byte[] key = new byte[RecordLayout.keyBytes(memory.buffer(), at)];
      RecordLayout.copyKey(memory.buffer(), at, key);
      return Optional.of(ByteBuffer.wrap(key));
    }
  }
}
