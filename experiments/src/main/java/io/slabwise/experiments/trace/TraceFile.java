package io.slabwise.experiments.trace;

import io.slabwise.experiments.report.TextReport;
import io.slabwise.kvcache.engine.ConfigException;
import java.io.BufferedInputStream;
import java.io.EOFException;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.CharacterCodingException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.commons.compress.compressors.gzip.GzipCompressorInputStream;
import org.apache.commons.compress.compressors.xz.XZCompressorInputStream;
import org.apache.commons.compress.compressors.zstandard.ZstdCompressorInputStream;
import org.apache.commons.compress.compressors.zstandard.ZstdUtils;
import org.apache.commons.io.function.Uncheck;
import org.apache.commons.io.input.BoundedInputStream;

/** One pass over a trace's bytes, unpacked if they start like gzip, xz or zstd. */
public final class TraceFile implements AutoCloseable {
  private static final int BUFFER_BYTES = 1 << 16;

  private final Path path;
  private final BoundedInputStream packed;
  private final InputStream bytes;

  public TraceFile(Path path) {
    this.path = path;
    try {
      packed =
          BoundedInputStream.builder().setInputStream(new FileInputStream(path.toFile())).get();
    } catch (IOException e) {
      String cause =
          Files.isDirectory(path)
              ? "it is a folder"
              : Files.exists(path) ? "it may not be read" : "there is no such file";
      throw error(cause + "; name a trace file that you can read");
    }
    try {
      bytes = unpack(new BufferedInputStream(packed, BUFFER_BYTES));
    } catch (IOException e) {
      close();
      throw unreadable("offset 0", e);
    }
  }

  /** The file's size, or 0 for a pipe. */
  public long totalBytes() {
    return path.toFile().length();
  }

  /** How much of that has been read. */
  public long readBytes() {
    return packed.getCount();
  }

  /** An error for the user about this file. */
  public ConfigException error(String causeAndRemedy) {
    return new ConfigException(TextReport.printable(path + ": " + causeAndRemedy));
  }

  @Override
  public void close() {
    Uncheck.run((bytes == null ? packed : bytes)::close);
  }

  /** The unpacked bytes, which support a mark. */
  InputStream bytes() {
    return bytes;
  }

  ConfigException unreadable(String place, IOException cause) {
    String reason =
        cause instanceof EOFException || cause instanceof CharacterCodingException
            ? "it breaks off"
            : cause.getMessage();
    return error(place + ": the file is cut or damaged (" + reason + "); fetch it again");
  }

  private static InputStream unpack(InputStream in) throws IOException {
    in.mark(8);
    byte[] start = in.readNBytes(8);
    in.reset();
    // A binary trace may start with gzip's two bytes by chance, so check the method (8) too.
    if (GzipCompressorInputStream.matches(start, start.length)
        && start.length > 2
        && start[2] == 8) {
      in =
          GzipCompressorInputStream.builder()
              .setInputStream(in)
              .setDecompressConcatenated(true)
              .get();
    } else if (XZCompressorInputStream.matches(start, start.length)) {
      in =
          XZCompressorInputStream.builder()
              .setInputStream(in)
              .setDecompressConcatenated(true)
              .get();
    } else if (ZstdUtils.matches(start, start.length)) {
      in = new ZstdCompressorInputStream(in);
    } else {
      return in;
    }
    return new BufferedInputStream(in, BUFFER_BYTES);
  }
}
