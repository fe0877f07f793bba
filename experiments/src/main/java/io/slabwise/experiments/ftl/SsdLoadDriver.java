package io.slabwise.experiments.ftl;

import io.slabwise.emulator.ftl.ConventionalSsd;
import io.slabwise.emulator.ftl.SsdSpec;
import io.slabwise.experiments.report.LatencyHistogram;
import io.slabwise.experiments.report.ReportRow;
import io.slabwise.experiments.trace.BlockAccess.BlockAccessKind;
import io.slabwise.libssd.VirtualLoop;
import java.util.function.LongUnaryOperator;
import java.util.stream.IntStream;

/** Sends requests to one SSD in simulated time, and measures what they cost. */
final class SsdLoadDriver {
  /** How many requests may wait at once. More are held back, and their latency includes that. */
  private final int queueDepth;

  private final VirtualLoop loop = new VirtualLoop();
  private final ConventionalSsd ssd;
  private final int pageBytes;
  private final LatencyHistogram reads = new LatencyHistogram();
  private final LatencyHistogram writes = new LatencyHistogram();
  private int inFlight;
  private long trims;
  private long writtenBytes;
  private long startNanos;
  private long copiesBefore;
  private long programsBefore;
  private long[] erasesBefore = {};

  SsdLoadDriver(SsdSpec spec, int queueDepth) {
    this.queueDepth = queueDepth;
    ssd = new ConventionalSsd(spec, loop);
    pageBytes = spec.geometry().pageBytes();
  }

  ConventionalSsd ssd() {
    return ssd;
  }

  /** Waits until another request may start, and returns the time. */
  long awaitRoom() {
    loop.runUntil(() -> inFlight < queueDepth);
    return loop.nanoTime();
  }

  /** Sends a request that arrives at the given time. {@code pageOf} gives the drive's pages. */
  void send(BlockAccessKind kind, long offset, long bytes, long atNanos, LongUnaryOperator pageOf) {
    if (atNanos > awaitRoom()) {
      loop.advance(atNanos - loop.nanoTime());
    }
    inFlight++;
    int[] partsLeft = {1};
    Runnable partDone =
        () -> {
          if (--partsLeft[0] == 0) {
            inFlight--;
            record(kind, loop.nanoTime() - atNanos);
          }
        };
    for (long at = offset; at < offset + bytes; ) {
      int partBytes = (int) Math.min(offset + bytes - at, pageBytes - at % pageBytes);
      partsLeft[0]++;
      sendPart(
          kind, pageOf.applyAsLong(at / pageBytes), (int) (at % pageBytes), partBytes, partDone);
      at += partBytes;
    }
    partDone.run();
  }

  /** Forgets all that was measured. */
  void startMeasuring() {
    finishRequests();
    reads.reset();
    writes.reset();
    trims = 0;
    writtenBytes = 0;
    startNanos = loop.nanoTime();
    copiesBefore = ssd.copiedPages();
    programsBefore = ssd.nand().counts().programs();
    erasesBefore = erases();
  }

  /** Ends the measurement. NaN if nothing was written. */
  double writeAmplification() {
    finishRequests();
    ssd.drain();
    return (double) (ssd.nand().counts().programs() - programsBefore)
        * pageBytes
        / (double) writtenBytes;
  }

  ReportRow requests() {
    return new ReportRow()
        .count("requests", reads.count() + writes.count() + trims)
        .count("reads", reads.count())
        .count("writes", writes.count());
  }

  ReportRow costs() {
    long[] erases = erases();
    var wear =
        IntStream.range(0, erases.length)
            .mapToLong(block -> erases[block] - erasesBefore[block])
            .summaryStatistics();
    return new ReportRow()
        .bytes("host_bytes_written", writtenBytes)
        .bytes("page_copy_bytes", (ssd.copiedPages() - copiesBefore) * pageBytes)
        .count("erases", wear.getSum())
        .number("wear_mean", wear.getAverage())
        .count("wear_max", wear.getMax())
        .number(
            "writes_per_second",
            (double) writes.count() * 1e9 / (double) (loop.nanoTime() - startNanos))
        .with(writes.row("write_latency"))
        .with(reads.row("read_latency"));
  }

  /** A page that is mapped to -1 holds nothing, so it needs no TRIM. */
  private void sendPart(BlockAccessKind kind, long page, int offset, int bytes, Runnable done) {
    long position = page * pageBytes + offset;
    switch (kind) {
      case READ -> ssd.read(loop, position, bytes, done);
      case WRITE -> {
        writtenBytes += bytes;
        ssd.write(loop, position, bytes, done);
      }
      case TRIM -> {
        if (page >= 0) {
          ssd.trim(position, bytes);
        }
        done.run();
      }
    }
  }

  private void record(BlockAccessKind kind, long nanos) {
    switch (kind) {
      case READ -> reads.record(nanos);
      case WRITE -> writes.record(nanos);
      case TRIM -> trims++;
    }
  }

  private void finishRequests() {
    loop.runUntil(() -> inFlight == 0);
  }

  private long[] erases() {
    return IntStream.range(0, ssd.spec().geometry().blocks())
        .mapToLong(block -> ssd.nand().counts(block).erases())
        .toArray();
  }
}
