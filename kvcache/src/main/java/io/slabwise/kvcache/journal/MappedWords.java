package io.slabwise.kvcache.journal;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.slabwise.kvcache.journal.StateFileStore.StateWords;
import java.io.IOException;
import java.io.InputStream;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Set;

/** A file of words, mapped so that the kernel keeps every write when the process dies. */
record MappedWords(MappedByteBuffer buffer) implements StateWords {
  private static final VarHandle WORD =
      MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

  /** Makes the file and its folder if need be, for their owner alone. */
  static MappedWords map(Path file, int words) throws IOException {
    int bytes = words * Long.BYTES;
    HostFolders.create(file.toAbsolutePath().resolveSibling(""));
    var ownerOnly =
        PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------"));
    try (var channel =
        FileChannel.open(file, Set.of(CREATE, READ, WRITE, LinkOption.NOFOLLOW_LINKS), ownerOnly)) {
      // Real zeros: a write through the mapping into a hole would kill the process on a full disk.
      var zeros = ByteBuffer.allocate((int) Math.max(0, bytes - channel.size()));
      while (zeros.hasRemaining()) {
        channel.write(zeros, channel.size());
      }
      return new MappedWords(channel.map(FileChannel.MapMode.READ_WRITE, 0, bytes));
    }
  }

  /** The first words of a file, with zeros for all that cannot be read. */
  static long[] copyOf(Path file, int words) {
    long[] copy = new long[words];
    var bytes = ByteBuffer.allocate(words * Long.BYTES).order(ByteOrder.LITTLE_ENDIAN);
    try (InputStream in = Files.newInputStream(file)) {
      in.readNBytes(bytes.array(), 0, bytes.capacity());
    } catch (IOException e) {
      return copy;
    }
    bytes.asLongBuffer().get(copy);
    return copy;
  }

  @Override
  public long get(int index) {
    return (long) WORD.get(buffer, index * Long.BYTES);
  }

  @Override
  public void put(int index, long word) {
    WORD.setRelease(buffer, index * Long.BYTES, word);
  }

  @Override
  public void force() {
    buffer.force();
  }

  /**
   * After a SIGBUS, compiled code skips the access and goes on. The InternalError comes only when
   * the thread next calls the JVM's runtime, perhaps never. Making an empty matrix is such a call.
   */
  @Override
  public void throwIfFaulted() {
    byte[][] matrix = new byte[0][0];
    assert matrix.length == 0;
  }
}
