package io.slabwise.kvcache.boot;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.items.IndexLoader;
import io.slabwise.kvcache.scan.KeyTree;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.LongStream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Fills a key tree at start-up. Summaries hold only hashes, so the keys come from the records: it
 * sorts the addresses in the recovered index, and reads each slab from front to back in large
 * spans.
 */
final class KeyTreeRebuild {
  private static final Logger LOG = LoggerFactory.getLogger(KeyTreeRebuild.class);
  private static final int SPAN_BYTES = MIB;
  private static final int HEAD_BYTES = RecordLayout.bytesFor(Request.MAX_KEY_BYTES, 0);

  /** Addresses are sorted a share at a time, to keep the heap small. */
  private static final int SHARES = 16;

  private final FlashDrives flash;
  private final RecordAddresses addresses;
  private final IndexLoader index;
  private final KeyTree keys;
  private final byte[] key = new byte[Request.MAX_KEY_BYTES];

  KeyTreeRebuild(FlashDrives flash, RecordAddresses addresses, IndexLoader index, KeyTree keys) {
    this.flash = flash;
    this.addresses = addresses;
    this.index = index;
    this.keys = keys;
  }

  /** Without {@code indexIsWhole}, damage kept some records even out of the index. */
  void run(boolean indexIsWhole) {
    if (!indexIsWhole) {
      keys.markIncomplete();
    }
    List<Slab> slabs = flash.slabs();
    long shareRecords = 1 + slabs.stream().mapToLong(Slab::liveRecords).sum() / SHARES;
    try (Memory span = Memory.allocate(SPAN_BYTES)) {
      for (int first = 0, end = 0; first < slabs.size(); first = end) {
        for (long records = 0; end < slabs.size() && records < shareRecords; end++) {
          records += slabs.get(end).liveRecords();
        }
        long[] sorted = addressesIn(first, end);
        for (int next = 0; next < sorted.length; ) {
          next = readSpan(sorted, next, span);
        }
      }
    }
    if (!keys.isComplete()) {
      LOG.error("Damage hides some keys of the store, so scans will fail; gets are not affected");
    }
  }

  private long[] addressesIn(int firstSlab, int endSlab) {
    LongStream.Builder found = LongStream.builder();
    index.forEachAddress(
        address -> {
          int slab = addresses.slabId(address);
          if (slab >= firstSlab && slab < endSlab) {
            found.add(address);
          }
        });
    long[] sorted = found.build().toArray();
    Arrays.sort(sorted);
    return sorted;
  }

  /** Takes as many keys as one read can bring, and returns the position after them. */
  private int readSpan(long[] sorted, int first, Memory span) {
    Slab slab = addresses.slab(sorted[first]);
    int pageBytes = slab.drive().geometry().pageBytes();
    long offset = addresses.offset(sorted[first]) & -pageBytes;
    int end = first + 1;
    while (end < sorted.length
        && addresses.slabId(sorted[end]) == slab.id()
        && addresses.offset(sorted[end]) + HEAD_BYTES <= offset + SPAN_BYTES) {
      end++;
    }
    long endOffset =
        Math.min(addresses.offset(sorted[end - 1]) + HEAD_BYTES, slab.committedBytes());
    int bytes = ByteSizes.roundUp((int) (endOffset - offset), pageBytes);
    boolean readable =
        flash.await(done -> flash.readAroundBadPages(slab, offset, span, bytes, done));
    for (int i = first; i < end; i++) {
      int at = (int) (addresses.offset(sorted[i]) - offset);
      if (!readable || !readKey(span.buffer(), at, sorted[i])) {
        keys.markIncomplete();
      } else if (!keys.restore(key, RecordLayout.keyBytes(span.buffer(), at))) {
        throw new ConfigException(
            "the store holds more keys than fit in order; raise --memory, or turn scans off");
      }
    }
    return end;
  }

  /** A key is right if its hash leads back to its record, even where the value is damaged. */
  private boolean readKey(ByteBuffer span, int at, long address) {
    return RecordLayout.keyBytes(span, at) <= Request.MAX_KEY_BYTES
        && index.isAt(key, RecordLayout.copyKey(span, at, key), address);
  }
}
