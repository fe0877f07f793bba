package io.slabwise.emulator.nand;

import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.slf4j.LoggerFactory;

/** Where emulated flash keeps its bytes. Only what has been written takes up room. */
public interface Backing extends AutoCloseable {
  /** Memory outside the Java heap. */
  static Backing memory() {
    return new MemoryBacking();
  }

  /** A file without a name, which goes when the process does and is no part of its memory. */
  static Backing temporaryFile(Path folder) {
    return new FileBacking(folder);
  }

  /** Where such files go: {@code TMPDIR}, or else Java's own temporary folder. */
  static Path temporaryFolder() {
    return Path.of(System.getenv().getOrDefault("TMPDIR", System.getProperty("java.io.tmpdir")));
  }

  /** Logs why a read or write of such a file threw. */
  static void reportFailure(UncheckedIOException failure) {
    LoggerFactory.getLogger(Backing.class)
        .error("the emulator's file failed ({}); make room in TMPDIR", failure.getMessage());
  }

  /** Nowhere, for studies that only count: a read leaves its buffer as it was. */
  static Backing none() {
    return new Backing() {
      @Override
      public void read(long position, ByteBuffer to, int start, int bytes) {}

      @Override
      public void write(long position, ByteBuffer from, int start, int bytes) {}

      @Override
      public void close() {}
    };
  }

  /** Reads bytes that have been written. */
  void read(long position, ByteBuffer to, int start, int bytes);

  void write(long position, ByteBuffer from, int start, int bytes);

  @Override
  void close();
}
