package io.slabwise.kvcache.journal;

import static io.slabwise.kvcache.format.ByteSizes.MIB;

import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.JournalBlock;
import io.slabwise.kvcache.format.JournalBlock.BlockCopy;
import io.slabwise.kvcache.format.JournalEntry;
import io.slabwise.libssd.Memory;
import java.util.List;
import java.util.function.IntToLongFunction;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads journal slabs back, a chunk at a time, and passes on their entries up to the first gap. A
 * gap is damage if a later block says that the missing words were once safe; otherwise it is just
 * the torn end of the last write.
 */
public final class JournalReader implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(JournalReader.class);

  /** Is shown each entry; the array is reused. */
  @FunctionalInterface
  public interface EntryVisitor {
    void visit(long sequence, long[] entry);
  }

  private final FlashDrives flash;
  private final List<JournalSlab> slabs;
  private final EntryVisitor visitor;
  private final Memory memory;
  private final Checksum checksum;
  private int slabIndex;
  private long offset;
  private long usedBytes;
  private long suspectUntil;
  private long sequence;
  private int sum;
  private boolean gap;
  private boolean damaged;
  private long start;
  private long lastMillis;
  private @Nullable JournalBlock lastBlock;
  private int repairedBlocks;

  /** Reads consecutive slabs, from the first word of the first. */
  JournalReader(FlashDrives flash, List<JournalSlab> slabs, int chunkBytes, EntryVisitor visitor) {
    this.flash = flash;
    this.slabs = slabs;
    this.visitor = visitor;
    memory = Memory.allocate(chunkBytes);
    checksum = new Checksum(memory.buffer());
    sequence = slabs.isEmpty() ? 0 : slabs.get(0).first();
  }

  /** Splits whole entries, the first word of which has the given sequence. */
  public static void visitAll(
      long first, int words, IntToLongFunction wordAt, EntryVisitor visitor) {
    long[] entry = new long[JournalEntry.MAX_WORDS];
    for (int at = 0; at < words; at += JournalEntry.words(entry[0])) {
      entry[0] = wordAt.applyAsLong(at);
      for (int i = 1; i < JournalEntry.words(entry[0]); i++) {
        entry[i] = wordAt.applyAsLong(at + i);
      }
      visitor.visit(first + at, entry);
    }
  }

  /** The index of the slab that the next chunk comes from. */
  int slabIndex() {
    return slabIndex;
  }

  void readChunk(Runnable done) {
    JournalSlab slab = slabs.get(slabIndex);
    int pageBytes = Math.max(JournalBlock.COPY_BYTES, slab.slab().drive().geometry().pageBytes());
    int bytes =
        (int)
            Math.min(
                offset < suspectUntil ? pageBytes : memory.buffer().capacity(),
                slab.bytes() - offset);
    flash.read(
        slab.slab(),
        offset,
        memory,
        bytes,
        ok -> {
          if (!ok && bytes > pageBytes) {
            // Read these bytes again page by page, so that one bad page does not cost its
            // neighbours.
            suspectUntil = offset + bytes;
            done.run();
            return;
          }
          for (int at = 0; ok && at < bytes; at += JournalBlock.COPY_BYTES) {
            takeBlock(slab, at);
          }
          offset += bytes;
          // The page after the last block that counts may still be its spare.
          if (offset == slab.bytes() || (sequence >= limit() && offset > usedBytes)) {
            leave(slab);
          }
          done.run();
        });
  }

  /** Reads everything, driving the loop meanwhile. The reader that it returns is closed. */
  public static JournalReader readAll(
      FlashDrives flash, List<JournalSlab> slabs, EntryVisitor visitor) {
    try (var reader =
        new JournalReader(flash, slabs, (int) Math.min(MIB, flash.slabBytes()), visitor)) {
      while (reader.slabIndex < slabs.size()) {
        flash.await(done -> reader.readChunk(() -> done.with(true)));
      }
      return reader;
    }
  }

  /** The end of the entries passed on. */
  public long sequence() {
    return sequence;
  }

  /** The running checksum at {@link #sequence}. */
  public int sum() {
    return sum;
  }

  public boolean isDamaged() {
    return damaged;
  }

  /** The latest start of the journal that any block names. */
  public long start() {
    return start;
  }

  public long lastMillis() {
    return lastMillis;
  }

  /** Logs and counts the blocks that only their spare copy saved. */
  public void reportRepairs() {
    if (repairedBlocks > 0) {
      LOG.warn("{} damaged journal blocks were read from their spare copies", repairedBlocks);
      flash.stats().add(Stat.CHECKSUM_ERRORS, repairedBlocks);
    }
  }

  @Override
  public void close() {
    memory.close();
  }

  private void takeBlock(JournalSlab slab, int at) {
    BlockCopy copy = JournalBlock.find(memory.buffer(), checksum, at);
    if (copy == null || copy.block().nonce() != slab.nonce()) {
      return;
    }
    JournalBlock block = copy.block();
    usedBytes = offset + at + JournalBlock.COPY_BYTES;
    if (block.equals(lastBlock)) {
      return;
    }
    lastBlock = block;
    repairedBlocks += copy.isSpare() ? 1 : 0;
    start = Math.max(start, block.start());
    lastMillis = block.millis();
    if (block.first() >= limit() || block.first() < sequence) {
      return;
    }
    gap |= block.first() > sequence;
    if (gap) {
      damaged |= block.durable() > sequence;
      return;
    }
    visitAll(
        sequence,
        block.words(),
        i -> memory.buffer().getLong(copy.wordsAt() + i * Long.BYTES),
        visitor);
    sequence = block.end();
    sum = block.sum();
  }

  /** The sequence at which the present slab ends. */
  private long limit() {
    return slabIndex + 1 < slabs.size() ? slabs.get(slabIndex + 1).first() : Long.MAX_VALUE;
  }

  private void leave(JournalSlab slab) {
    // Later passes need not read the empty rest.
    int pageBytes = slab.slab().drive().geometry().pageBytes();
    slab.setBytes(Math.max(pageBytes, (usedBytes + pageBytes - 1) & -pageBytes));
    slabIndex++;
    offset = 0;
    usedBytes = 0;
    suspectUntil = 0;
  }
}
