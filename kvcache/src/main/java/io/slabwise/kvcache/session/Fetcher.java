package io.slabwise.kvcache.session;

import io.slabwise.kvcache.compress.Unpacker;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Counters;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.Codec;
import io.slabwise.kvcache.format.Records;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.shard.DramLog;
import io.slabwise.kvcache.shard.Shard;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import java.util.ArrayDeque;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * Runs a session's fetches in its read buffer, and checks what they bring. It always takes the
 * lowest free pages, which the processor's cache is likeliest to hold.
 */
final class Fetcher implements AutoCloseable {
  private static final int PAGE_BYTES = 4096;

  final Arrivals arrivals;

  private final Parts parts;
  private final IoLoop loop;
  private final Counters counters;
  private final Memory memory;
  private final Checksum checksum;
  private final int pages;
  private final BitSet taken;
  private final ArrayDeque<Fetch> waiting = new ArrayDeque<>();

  private @Nullable Unpacker unpacker;

  Fetcher(Parts parts, IoLoop loop, Counters counters) {
    this.parts = parts;
    this.loop = loop;
    this.counters = counters;
    memory = Memory.allocate(parts.rules().readBufferBytes()).preferHugePages();
    checksum = new Checksum(memory.buffer());
    arrivals = new Arrivals(loop, memory.buffer(), this::end);
    pages = parts.rules().readBufferBytes() / PAGE_BYTES;
    // With the last bit set for good, the set never has to work out its own length again.
    taken = new BitSet(pages + 1);
    taken.set(pages);
  }

  /**
   * Shows the item in a slot, from DRAM or from what the fetch has read. If it has not read that
   * record, it is aimed there and the result is {@code NONE}.
   */
  Fetch.Result show(Shard shard, int slot, Fetch fetch, RecordItem item) {
    long address = shard.index().address(slot);
    boolean wasHit = shard.index().hits(slot) > 0;
    if (Addresses.isInDram(address)) {
      int start = Addresses.dramOffset(address) + DramLog.PREFIX_BYTES;
      item.show(shard.dram().buffer(), start, wasHit, false);
      return Fetch.Result.INTACT;
    }
    Slab slab = parts.slabOf(address);
    if (!fetch.isOf(address, slab)) {
      fetch.aim(shard.index(), slot, slab, parts.addresses().offset(address));
    } else if (fetch.result == Fetch.Result.INTACT && !showFetched(fetch, item, wasHit)) {
      return Fetch.Result.DAMAGED;
    }
    return fetch.result;
  }

  /** Shows the key of a damaged record, and nothing else of it. False if it has none. */
  boolean showKey(Fetch fetch, RecordItem item) {
    boolean hasKey = Records.hasKey(memory.buffer(), fetch.recordStart(), fetch.bufferEnd());
    if (hasKey) {
      item.show(memory.buffer(), fetch.recordStart(), false, true);
    }
    return hasKey;
  }

  boolean isIdle() {
    return counters.get(Stat.FLASH_QUEUE_DEPTH) == 0;
  }

  void start(Fetch fetch) {
    counters.increment(Stat.FLASH_QUEUE_DEPTH);
    waiting.add(fetch);
    startWaiting();
  }

  /** Frees a fetch's part of the buffer, if it has one. */
  void release(Fetch fetch) {
    if (fetch.result != Fetch.Result.NONE) {
      fetch.result = Fetch.Result.NONE;
      int first = fetch.bufferStart / PAGE_BYTES;
      taken.clear(first, first + pagesOf(fetch));
    }
  }

  @Override
  public void close() {
    arrivals.clear();
    memory.close();
    if (unpacker != null) {
      unpacker.close();
    }
  }

  /** Returns false if the record is compressed and will not expand. */
  private boolean showFetched(Fetch fetch, RecordItem item, boolean wasHit) {
    if (Records.codec(memory.buffer(), fetch.recordStart()) == Codec.PLAIN) {
      item.show(memory.buffer(), fetch.recordStart(), wasHit, true);
      return true;
    }
    if (unpacker == null) {
      unpacker =
          new Unpacker(parts.journals(), Request.MAX_KEY_BYTES, parts.rules().maxItemBytes());
    }
    if (!unpacker.unpack(memory.buffer(), fetch.recordStart())) {
      return false;
    }
    item.show(unpacker.buffer(), 0, wasHit, true);
    return true;
  }

  private void end(Fetch fetch) {
    counters.add(Stat.FLASH_QUEUE_DEPTH, -1);
    if (fetch.status == IoStatus.OK) {
      int seed = Checksum.seed(fetch.slabSeed, fetch.recordOffset);
      boolean intact =
          Records.isIntact(memory.buffer(), checksum, fetch.recordStart(), fetch.bufferEnd(), seed);
      fetch.result = intact ? Fetch.Result.INTACT : Fetch.Result.DAMAGED;
    } else {
      fetch.result = Fetch.Result.UNREADABLE;
    }
    if (fetch.status == IoStatus.DEVICE_LOST) {
      Drive drive = fetch.slab().drive();
      parts.signals().inBackground(() -> parts.flash().lose(drive, "it no longer answers"));
    }
    fetch.then.run();
    startWaiting();
  }

  private void startWaiting() {
    for (Fetch fetch = waiting.peek(); fetch != null && claimPages(fetch); fetch = waiting.peek()) {
      waiting.remove();
      Slab slab = fetch.slab();
      counters.increment(Stat.FLASH_READS);
      counters.add(Stat.FLASH_BYTES_READ, fetch.readBytes);
      parts.flash().noteRead(slab, fetch.readBytes);
      slab.drive()
          .device()
          .read(
              loop,
              slab.number(),
              fetch.readOffset,
              memory,
              fetch.bufferStart,
              fetch.readBytes,
              fetch);
    }
  }

  private boolean claimPages(Fetch fetch) {
    int count = pagesOf(fetch);
    int alignment = Math.max(1, fetch.slab().drive().geometry().pageBytes() / PAGE_BYTES);
    int from = 0;
    while (true) {
      int first = (taken.nextClearBit(from) + alignment - 1) & -alignment;
      if (first + count > pages) {
        return false;
      }
      from = count == 1 ? first + 1 : taken.nextSetBit(first);
      if (from >= first + count) {
        taken.set(first, first + count);
        fetch.bufferStart = first * PAGE_BYTES;
        return true;
      }
    }
  }

  private static int pagesOf(Fetch fetch) {
    return (fetch.readBytes + PAGE_BYTES - 1) / PAGE_BYTES;
  }
}
