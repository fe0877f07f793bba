package io.slabwise.kvcache.session;

import com.github.luben.zstd.ZstdException;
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
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/**
 * Reads a session's records from flash, and checks them. What a fetch has read lasts only while its
 * {@code then} runs.
 */
final class Fetcher implements AutoCloseable {
  private final Parts parts;
  private final IoLoop loop;
  private final Counters counters;
  private final ReadBuffer room;
  private final ByteBuffer buffer;
  private final Checksum checksum;
  private final Arrivals arrivals;
  private final int maxSharedBytes;
  private final ArrayDeque<Read> waiting = new ArrayDeque<>();
  private final ArrayDeque<Read> spare = new ArrayDeque<>();
  private int holds;
  private @Nullable Unpacker unpacker;

  Fetcher(Parts parts, IoLoop loop, Counters counters) {
    this.parts = parts;
    this.loop = loop;
    this.counters = counters;
    room = new ReadBuffer(parts.rules().readBufferBytes());
    buffer = room.memory.buffer();
    checksum = new Checksum(buffer);
    arrivals = new Arrivals(loop, buffer, this::end);
    maxSharedBytes = Math.min(Read.MAX_SHARED_BYTES, buffer.capacity() / 2);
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
    } else if (fetch.result == Fetch.Result.INTACT) {
      return showFetched(fetch, item, wasHit);
    }
    return fetch.result;
  }

  boolean isIdle() {
    return counters.get(Stat.FLASH_QUEUE_DEPTH) == 0;
  }

  void start(Fetch fetch) {
    Read last = holds > 0 ? waiting.peekLast() : null;
    if (last == null || !last.extend(fetch, maxSharedBytes)) {
      Read read = spare.isEmpty() ? new Read(arrivals) : spare.removeLast();
      read.begin(fetch);
      waiting.add(read);
      counters.increment(Stat.FLASH_QUEUE_DEPTH);
      startWaiting();
    }
  }

  /** Lets the fetches that this starts share reads. */
  void together(Runnable starts) {
    holds++;
    try {
      starts.run();
    } finally {
      holds--;
    }
    startWaiting();
  }

  @Override
  public void close() {
    arrivals.clear();
    room.close();
    if (unpacker != null) {
      unpacker.close();
    }
  }

  private Fetch.Result showFetched(Fetch fetch, RecordItem item, boolean wasHit) {
    if (Records.valueBytes(buffer, fetch.recordStart()) > parts.rules().maxItemBytes()) {
      return Fetch.Result.OVERSIZED;
    }
    if (Records.codec(buffer, fetch.recordStart()) == Codec.PLAIN) {
      item.show(buffer, fetch.recordStart(), wasHit, true);
      return Fetch.Result.INTACT;
    }
    if (unpacker == null) {
      unpacker =
          new Unpacker(parts.journals(), Request.MAX_KEY_BYTES, parts.rules().maxItemBytes());
    }
    try {
      if (!unpacker.unpack(buffer, fetch.recordStart())) {
        return Fetch.Result.OVERSIZED;
      }
    } catch (ZstdException e) {
      return Fetch.Result.DAMAGED;
    }
    item.show(unpacker.buffer(), 0, wasHit, true);
    return Fetch.Result.INTACT;
  }

  private void end(Read read) {
    counters.add(Stat.FLASH_QUEUE_DEPTH, -1);
    if (read.status == IoStatus.DEVICE_LOST) {
      Drive drive = read.slab().drive();
      parts.signals().inBackground(() -> parts.flash().lose(drive, "it no longer answers"));
    }
    if (read.status == IoStatus.FAILED && read.fetches.size() > 1) {
      // One bad page must not cost its neighbours, so each gets a read of its own.
      read.fetches.forEach(this::start);
    } else {
      deliver(read);
    }
    room.free(read.bufferStart, read.bytes);
    spare.add(read);
    startWaiting();
  }

  private void deliver(Read read) {
    for (int i = 0; i < read.fetches.size(); i++) {
      Fetch fetch = read.fetches.get(i);
      fetch.result = read.status == IoStatus.OK ? check(fetch) : Fetch.Result.UNREADABLE;
      fetch.then.run();
      fetch.result = Fetch.Result.NONE;
    }
  }

  private Fetch.Result check(Fetch fetch) {
    int seed = Checksum.seed(fetch.slabSeed, fetch.recordOffset);
    return Records.isIntact(buffer, checksum, fetch.recordStart(), fetch.bufferEnd(), seed)
        ? Fetch.Result.INTACT
        : Fetch.Result.DAMAGED;
  }

  private void startWaiting() {
    for (Read read = waiting.peek(); read != null && holds == 0; read = waiting.peek()) {
      Slab slab = read.slab();
      int start = room.take(read.bytes, slab.drive().geometry().pageBytes());
      if (start == ReadBuffer.NO_ROOM) {
        return;
      }
      waiting.remove().placeAt(start);
      counters.increment(Stat.FLASH_READS);
      counters.add(Stat.FLASH_BYTES_READ, read.bytes);
      parts.flash().noteRead(slab, read.bytes);
      Device device = slab.drive().device();
      device.read(loop, slab.number(), read.offset, room.memory, start, read.bytes, read);
    }
  }
}
