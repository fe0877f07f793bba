package io.slabwise.kvcache.session;

import static io.slabwise.kvcache.format.ByteSizes.KIB;

import com.github.luben.zstd.ZstdException;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.flash.IoProgress;
import io.slabwise.kvcache.flash.SlabRead;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.CompressionDictionary;
import io.slabwise.kvcache.format.RecordDecompressor;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.items.LookupResult;
import io.slabwise.kvcache.items.RecordFetch;
import io.slabwise.kvcache.session.ReadDeadlines.TimedRead;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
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
  private static final Duration TIME_LIMIT = Duration.ofSeconds(2);

  /** Where a read that is given up on is an error and not a miss. */
  private static final Duration LONG_TIME_LIMIT = Duration.ofSeconds(30);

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
  private final ReadBufferPages pages;
  private final ReadDeadlines deadlines;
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
      Settings settings,
      IoProgress progress,
      Supplier<@Nullable CompressionDictionary> dictionary,
      Consumer<Drive> onLostDrive) {
    this.loop = loop;
    maxItemBytes = settings.maxItemBytes();
    this.dictionary = dictionary;
    this.onLostDrive = onLostDrive;
    memory = Memory.allocate(bufferBytes).preferHugePages();
    buffer = memory.buffer();
    checksum = new Checksum(buffer);
    pages = new ReadBufferPages(bufferBytes);
    Duration limit = settings.guarantees().damageIsError() ? LONG_TIME_LIMIT : TIME_LIMIT;
    deadlines = new ReadDeadlines(loop, progress, limit, this::startWaiting);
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
    deadlines.close();
    memory.close();
    if (decompressor != null) {
      decompressor.close();
    }
  }

  private void startWaiting() {
    for (DeviceRead read = waiting.peek();
        read != null && openBatches == 0;
        read = waiting.peek()) {
      Drive drive = read.drive();
      int slabId = read.first().slabId();
      boolean mayStart = deadlines.mayStart(drive);
      read.bufferStart =
          mayStart ? pages.take(read.bytes, drive.geometry().pageBytes()) : ReadBufferPages.NO_ROOM;
      if (read.bufferStart == ReadBufferPages.NO_ROOM) {
        if (mayStart && !deadlines.areAllOverdue()) {
          return;
        }
        // By way of the loop, or a walk over many items would go down the stack.
        loop.execute(waiting.remove()::endUnstarted);
        continue;
      }
      waiting.remove();
      deadlines.start(read);
      stats.increment(Stat.FLASH_READS);
      stats.add(Stat.FLASH_BYTES_READ, read.bytes);
      drive.table().noteRead(slabId, read.bytes);
      read.pieces.start(drive, slabId, read.offset, memory, read.bufferStart, read.bytes);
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
    recycle(read);
  }

  private void recycle(DeviceRead read) {
    pages.giveBack(read.bufferStart, read.bytes);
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

  /** One device read, for one fetch or for several whose records lie close together. Reused. */
  private final class DeviceRead extends TimedRead implements Completion {
    private final List<RecordFetch> fetches = new ArrayList<>();
    private final SlabRead pieces = new SlabRead(loop, this);
    private long offset;
    private int bytes;
    private int bufferStart;
    private IoStatus status = IoStatus.OK;

    /** Its fetches are other requests' once it is given up on. */
    private @Nullable Drive drive;

    DeviceRead() {
      deadlines.watch(this);
    }

    void begin(RecordFetch fetch) {
      drive = fetch.drive();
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

    @Override
    Drive drive() {
      return Objects.requireNonNull(drive);
    }

    @Override
    void giveUp() {
      fetches.forEach(fetch -> fetch.deliver(LookupResult.TIMED_OUT, buffer, 0));
    }

    void endUnstarted() {
      stats.add(Stat.FLASH_QUEUE_DEPTH, -1);
      giveUp();
      spare.add(this);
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
      if (!deadlines.end(this)) {
        stats.add(Stat.FLASH_QUEUE_DEPTH, -1);
        recycle(this);
        return;
      }
      status = result;
      if (ended.isEmpty()) {
        loop.execute(deliverEnded);
      }
      ended.add(this);
    }
  }
}
