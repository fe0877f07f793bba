package io.slabwise.kvcache.session;

import static io.slabwise.kvcache.format.ByteSizes.KIB;

import com.github.luben.zstd.ZstdException;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.SlabRead;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.CompressionDictionary;
import io.slabwise.kvcache.format.RecordDecompressor;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.items.LookupResult;
import io.slabwise.kvcache.items.RecordFetch;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Reads a session's records from flash, checks them, and expands compressed ones. It takes no lock.
 * The reads that end in one poll of the loop are handed on together.
 */
public final class RecordReader {
  /** Reading this much that nobody wants costs less than another read. */
  static final int MAX_GAP_BYTES = 4 * KIB;

  private static final int MAX_SHARED_BYTES = 128 * KIB;
  private static final int PAGE_BYTES = 4 * KIB;
  private static final int NO_ROOM = -1;
  private static final int CACHE_LINE_BYTES = 64;
  private static final int PREFETCHED_READS = 16;
  private static final int PREFETCHED_BYTES = 1536;

  private final IoLoop loop;
  private final int maxItemBytes;
  private final Supplier<@Nullable CompressionDictionary> dictionary;
  private final Consumer<Drive> onLostDrive;
  private final Memory memory;
  private final ByteBuffer buffer;
  private final Checksum checksum;
  private final int pages;
  private final BitSet takenPages;
  private final EngineStats stats = new EngineStats();
  private final ArrayDeque<DeviceRead> waiting = new ArrayDeque<>();
  private final List<DeviceRead> ended = new ArrayList<>();
  private final ArrayDeque<DeviceRead> spare = new ArrayDeque<>();
  private final Runnable deliverEnded = this::deliverEnded;
  private int openBatches;
  private @Nullable RecordDecompressor decompressor;

  @SuppressWarnings("unused") // Without it the compiler would drop the loads.
  private long touched;

  public RecordReader(
      IoLoop loop,
      int bufferBytes,
      int maxItemBytes,
      Supplier<@Nullable CompressionDictionary> dictionary,
      Consumer<Drive> onLostDrive) {
    this.loop = loop;
    this.maxItemBytes = maxItemBytes;
    this.dictionary = dictionary;
    this.onLostDrive = onLostDrive;
    memory = Memory.allocate(bufferBytes).preferHugePages();
    buffer = memory.buffer();
    checksum = new Checksum(buffer);
    pages = bufferBytes / PAGE_BYTES;
    // A sentinel bit keeps BitSet from searching for its own length on each clear.
    takenPages = new BitSet(pages + 1);
    takenPages.set(pages);
  }

  EngineStats stats() {
    return stats;
  }

  boolean isIdle() {
    return stats.get(Stat.FLASH_QUEUE_DEPTH) == 0;
  }

  void start(RecordFetch fetch) {
    DeviceRead last = openBatches > 0 ? waiting.peekLast() : null;
    if (last == null || !last.extend(fetch)) {
      DeviceRead read = spare.isEmpty() ? new DeviceRead() : spare.removeLast();
      read.begin(fetch);
      waiting.add(read);
      stats.increment(Stat.FLASH_QUEUE_DEPTH);
      startWaiting();
    }
  }

  /** Lets the fetches that {@code starts} starts share a read where they are neighbours. */
  void inBatch(Runnable starts) {
    openBatches++;
    try {
      starts.run();
    } finally {
      openBatches--;
    }
    startWaiting();
  }

  void close() {
    ended.clear();
    memory.close();
    if (decompressor != null) {
      decompressor.close();
    }
  }

  private void startWaiting() {
    for (DeviceRead read = waiting.peek();
        read != null && openBatches == 0;
        read = waiting.peek()) {
      Drive drive = read.first().drive();
      int slabId = read.first().slabId();
      read.bufferStart = takePages(read.bytes, drive.geometry().pageBytes());
      if (read.bufferStart == NO_ROOM) {
        return;
      }
      waiting.remove();
      stats.increment(Stat.FLASH_READS);
      stats.add(Stat.FLASH_BYTES_READ, read.bytes);
      drive.table().noteRead(slabId, read.bytes);
      read.pieces.start(drive, slabId, read.offset, memory, read.bufferStart, read.bytes);
    }
  }

  /** Lends the lowest free pages, which the processor's cache is likeliest to hold. */
  private int takePages(int bytes, int alignmentBytes) {
    int count = pagesFor(bytes);
    if (count > pages) {
      throw new IllegalStateException("a read of " + bytes + " bytes overruns the read buffer");
    }
    int alignment = pagesFor(alignmentBytes);
    int from = 0;
    while (true) {
      int first = (takenPages.nextClearBit(from) + alignment - 1) & -alignment;
      if (first + count > pages) {
        return NO_ROOM;
      }
      from = count == 1 ? first + 1 : takenPages.nextSetBit(first);
      if (from >= first + count) {
        takenPages.set(first, first + count);
        return first * PAGE_BYTES;
      }
    }
  }

  private void deliverEnded() {
    for (int i = 0; i < ended.size(); i++) {
      if (i % PREFETCHED_READS == 0) {
        prefetch(i, Math.min(i + PREFETCHED_READS, ended.size()));
      }
      end(ended.get(i));
    }
    ended.clear();
  }

  /** Loads what the device has written into the processor's cache, several reads at once. */
  private void prefetch(int from, int to) {
    long sum = 0;
    for (int i = from; i < to; i++) {
      DeviceRead read = ended.get(i);
      sum += read.first().touchSlot() + buffer.get(read.startOf(read.first()));
    }
    for (int i = from; i < to; i++) {
      DeviceRead read = ended.get(i);
      int end = read.bufferStart + Math.min(read.first().readBytes(), PREFETCHED_BYTES);
      for (int at = read.startOf(read.first()) + CACHE_LINE_BYTES;
          at < end;
          at += CACHE_LINE_BYTES) {
        sum += buffer.get(at);
      }
    }
    touched = sum;
  }

  private void end(DeviceRead read) {
    stats.add(Stat.FLASH_QUEUE_DEPTH, -1);
    if (read.status == IoStatus.DEVICE_LOST) {
      onLostDrive.accept(read.first().drive());
    }
    if (read.status == IoStatus.FAILED && read.fetches.size() > 1) {
      // One bad page must not cost its neighbours, so each gets a read of its own.
      read.fetches.forEach(this::start);
    } else {
      for (int i = 0; i < read.fetches.size(); i++) {
        deliver(read, read.fetches.get(i));
      }
    }
    int firstPage = read.bufferStart / PAGE_BYTES;
    takenPages.clear(firstPage, firstPage + pagesFor(read.bytes));
    spare.add(read);
    startWaiting();
  }

  private void deliver(DeviceRead read, RecordFetch fetch) {
    int start = read.startOf(fetch);
    int end = read.bufferStart + (int) (fetch.readOffset() - read.offset) + fetch.readBytes();
    int seed = Checksum.seed(fetch.slabSeed(), fetch.recordOffset());
    ByteBuffer holder = buffer;
    LookupResult found = LookupResult.ITEM;
    if (read.status != IoStatus.OK) {
      found = LookupResult.UNREADABLE;
    } else if (!RecordLayout.isIntact(buffer, checksum, start, end, seed)) {
      found = LookupResult.DAMAGED;
    } else if (RecordLayout.valueBytes(buffer, start) > maxItemBytes) {
      found = LookupResult.OVERSIZED;
    } else if (RecordLayout.codec(buffer, start) != RecordLayout.PLAIN) {
      if (decompressor == null) {
        decompressor = new RecordDecompressor(dictionary, maxItemBytes);
      }
      try {
        decompressor.expand(buffer, start);
      } catch (ZstdException e) {
        found = RecordDecompressor.isOverLimit(e) ? LookupResult.OVERSIZED : LookupResult.DAMAGED;
      }
      holder = decompressor.buffer();
      start = 0;
    }
    fetch.deliver(found, holder, start);
  }

  private static int pagesFor(int bytes) {
    return (bytes + PAGE_BYTES - 1) / PAGE_BYTES;
  }

  /** One device read, for one fetch or for several whose records lie close together. Reused. */
  private final class DeviceRead implements Completion {
    private final List<RecordFetch> fetches = new ArrayList<>();
    private final SlabRead pieces = new SlabRead(loop, this);
    private long offset;
    private int bytes;
    private int bufferStart;
    private IoStatus status = IoStatus.OK;

    void begin(RecordFetch fetch) {
      fetches.clear();
      fetches.add(fetch);
      offset = fetch.readOffset();
      bytes = fetch.readBytes();
    }

    /** Takes in a fetch that lies just ahead, unless the read would grow too long. */
    boolean extend(RecordFetch fetch) {
      long ahead = fetch.readOffset() - offset;
      if (fetch.slabId() != first().slabId()
          || ahead < 0
          || ahead > bytes + MAX_GAP_BYTES
          || ahead + fetch.readBytes() > Math.min(MAX_SHARED_BYTES, buffer.capacity() / 2)) {
        return false;
      }
      fetches.add(fetch);
      bytes = Math.max(bytes, (int) ahead + fetch.readBytes());
      return true;
    }

    RecordFetch first() {
      return fetches.get(0);
    }

    /** Where a fetch's record is in the buffer. */
    int startOf(RecordFetch fetch) {
      return bufferStart + (int) (fetch.recordOffset() - offset);
    }

    @Override
    public void complete(IoStatus result) {
      status = result;
      if (ended.isEmpty()) {
        loop.execute(deliverEnded);
      }
      ended.add(this);
    }
  }
}
