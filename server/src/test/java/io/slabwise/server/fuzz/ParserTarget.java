package io.slabwise.server.fuzz;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.server.buffer.BufferPool;
import io.slabwise.server.command.Pipeline;
import io.slabwise.server.command.Workbench;
import io.slabwise.server.protocol.Host;
import io.slabwise.server.protocol.Intake;
import io.slabwise.server.protocol.Passwords;
import io.slabwise.server.protocol.Passwords.Login;
import io.slabwise.server.protocol.Window;
import io.slabwise.server.stats.WorkerStats;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;

/**
 * Jazzer's target: one client's bytes go through a parser, the commands and the real engine in
 * virtual time. Nothing may throw, the talk must end, and every buffer must come back. The first
 * byte chooses the size of the reads and whether a password is needed.
 */
public final class ParserTarget implements Host {
  private static final int MAX_ITEM_BYTES = 8192;

  /** What a worker may keep at hand. */
  private static final int CACHED_BYTES = 1 << 20;

  private static final long MAX_NANOS = 60_000_000_000L;

  private static ParserTarget target;

  private final VirtualLoop loop = new VirtualLoop();
  private final BufferPool pool = new BufferPool(MAX_ITEM_BYTES);
  private final Window window = new Window(MAX_ITEM_BYTES);
  private final Workbench bench;
  private final Passwords passwords = new Passwords(List.of(new Login("ann", "secret")));
  private boolean needsPassword;

  private ParserTarget() {
    var settings = Settings.builder();
    settings.maxItemBytes(MAX_ITEM_BYTES);
    settings.memoryBytes(16 << 20);
    var drive = new SimulatedFile(128, 128 << 10, Faults.NONE);
    Engine engine = Engines.open(settings.build(), List.of(drive.open()), loop, 1);
    bench = new Workbench(engine, loop, pool, new WorkerStats());
  }

  public static void fuzzerInitialize() {
    target = new ParserTarget();
  }

  public static void fuzzerTestOneInput(byte[] input) throws IOException {
    if (input.length > 0) {
      target.needsPassword = (input[0] & 0xf0) == 0xf0;
      target.talk(ByteBuffer.wrap(input).position(1), 1 << (input[0] & 15));
    }
  }

  private void talk(ByteBuffer input, int readBytes) throws IOException {
    var pipeline = new Pipeline(bench, () -> {});
    var intake = new Intake(0, this, bench, window, pipeline);
    long startNanos = loop.nanoTime();
    while (!intake.hasEnded() || !pipeline.isEmpty()) {
      pipeline.advance();
      intake.resume();
      boolean read =
          intake.receive((to, at, most) -> read(input, to, at, Math.min(most, readBytes)));
      if (!read && pipeline.output().isEmpty()) {
        loop.await(1_000_000);
      }
      pipeline.output().clear();
      if (loop.nanoTime() - startNanos > MAX_NANOS) {
        throw new AssertionError("the talk is stuck");
      }
    }
    intake.close();
    bench.forgetTime();
    if (pool.usedBytes() > CACHED_BYTES) {
      throw new AssertionError("buffers have leaked");
    }
  }

  private static int read(ByteBuffer input, Memory to, int at, int maxBytes) {
    int bytes = Math.min(maxBytes, input.remaining());
    to.buffer().put(at, input, input.position(), bytes);
    input.position(input.position() + bytes);
    return bytes == 0 ? -1 : bytes;
  }

  @Override
  public Passwords passwords() {
    return needsPassword ? passwords : null;
  }

  @Override
  public boolean allowsFlush() {
    return true;
  }

  @Override
  public int verbosity() {
    return 0;
  }

  @Override
  public void setVerbosity(int level) {}

  @Override
  public boolean hasStats(String group) {
    return group.isEmpty();
  }

  @Override
  public Map<String, Object> stats(String group) {
    return Map.of("pid", 1);
  }

  @Override
  public void resetStats() {}
}
