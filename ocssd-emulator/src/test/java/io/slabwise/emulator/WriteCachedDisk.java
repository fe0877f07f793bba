package io.slabwise.emulator;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.SplittableRandom;

/** The bytes of a {@link SimulatedFile}, with a write cache that a power cut partly loses. */
final class WriteCachedDisk {
  private static final int SECTOR_BYTES = 512;

  /** {@code otherBytes} are those that it replaced or, once it is undone, those that it wrote. */
  private static final class UnflushedWrite {
    private final int position;
    private byte[] otherBytes;

    UnflushedWrite(int position, byte[] otherBytes) {
      this.position = position;
      this.otherBytes = otherBytes;
    }
  }

  private final byte[] data;
  private final SplittableRandom random;
  private final Deque<UnflushedWrite> unflushed = new ArrayDeque<>();
  private long unflushedBytes;
  private long writes;

  WriteCachedDisk(int bytes, SplittableRandom random) {
    this.data = new byte[bytes];
    this.random = random;
  }

  void read(int position, ByteBuffer to, int start, int bytes) {
    to.put(start, data, position, bytes);
  }

  void write(int position, ByteBuffer from, int start, int bytes) {
    remember(position, bytes);
    from.get(start, data, position, bytes);
  }

  /** Writes none of the sectors, all of them, or any subset. */
  void writePartly(int position, ByteBuffer from, int start, int bytes) {
    remember(position, bytes);
    scatter(position, from, start, bytes);
  }

  /** How many writes there have been, which tells a later flush what it covers. */
  long writes() {
    return writes;
  }

  void flush(long firstWrites) {
    while (unflushed.size() > writes - firstWrites) {
      saveOldest();
    }
  }

  /** Undoes the unflushed writes and redoes them partly, so a sector may keep any version. */
  void cutPower() {
    unflushed.descendingIterator().forEachRemaining(this::undo);
    for (UnflushedWrite write : unflushed) {
      scatter(write.position, ByteBuffer.wrap(write.otherBytes), 0, write.otherBytes.length);
    }
    flush(writes);
  }

  void flipBit(int position) {
    data[position] ^= (byte) (1 << random.nextInt(Byte.SIZE));
  }

  void destroy(int position, int bytes) {
    byte[] noise = new byte[bytes];
    random.nextBytes(noise);
    System.arraycopy(noise, 0, data, position, bytes);
  }

  private void remember(int position, int bytes) {
    unflushed.add(
        new UnflushedWrite(position, Arrays.copyOfRange(data, position, position + bytes)));
    unflushedBytes += bytes;
    writes++;
    // The cache is large, so that a sector may have several unsaved versions.
    while (unflushedBytes > 4L * data.length) {
      saveOldest();
    }
  }

  private void saveOldest() {
    unflushedBytes -= unflushed.remove().otherBytes.length;
  }

  /** Puts the replaced bytes back, and leaves the write holding its own. */
  private void undo(UnflushedWrite write) {
    byte[] replaced = write.otherBytes;
    write.otherBytes = Arrays.copyOfRange(data, write.position, write.position + replaced.length);
    System.arraycopy(replaced, 0, data, write.position, replaced.length);
  }

  private void scatter(int position, ByteBuffer from, int start, int bytes) {
    // So a third of the writes keep no sector, a third keep all, and a third keep some.
    double share = random.nextDouble(-1, 2);
    for (int done = 0; done < bytes; done += SECTOR_BYTES) {
      if (random.nextDouble() < share) {
        from.get(start + done, data, position + done, SECTOR_BYTES);
      }
    }
  }
}
