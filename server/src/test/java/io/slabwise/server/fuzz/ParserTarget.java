package io.slabwise.server.fuzz;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.server.memcached.AdminService;
import io.slabwise.server.memcached.MemcachedProtocol;
import io.slabwise.server.memcached.StatsReport;
import io.slabwise.server.memcached.command.CommandPipeline;
import io.slabwise.server.settings.Passwords;
import io.slabwise.server.settings.Passwords.UserPassword;
import io.slabwise.server.settings.ServerSettings;
import io.slabwise.server.stats.ServerStats;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.ClientRegistry;
import io.slabwise.server.transport.ScriptedConnection;
import io.slabwise.server.transport.buffer.BufferBudget;
import io.slabwise.server.transport.buffer.BufferPool;
import io.slabwise.server.transport.buffer.ByteQueue.ChunkCache;
import io.slabwise.server.transport.buffer.ParseBuffer;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Jazzer's target: one client's bytes go through a connection, a parser, the commands and the real
 * engine in virtual time. Nothing may throw, the talk must end, and every buffer must come back.
 * The first byte chooses the size of the reads and whether a password is needed.
 */
public final class ParserTarget {
  private static final int MAX_ITEM_BYTES = 8192;

  /** What a worker may keep at hand. */
  private static final int CACHED_BYTES = 1 << 20;

  private static final long MAX_NANOS = 60_000_000_000L;

  private static ParserTarget target;

  private final VirtualLoop loop = new VirtualLoop();
  private final BufferPool pool = new BufferPool(MAX_ITEM_BYTES);
  private final BufferBudget budget = pool.budget;
  private final ChunkCache chunks = new ChunkCache(pool, 1);
  private final ParseBuffer buffer = new ParseBuffer(MAX_ITEM_BYTES);
  private final Engine engine;
  private final MemcachedProtocol withoutPassword;
  private final MemcachedProtocol withPassword;

  private ParserTarget() {
    var settings = Settings.builder();
    settings.maxItemBytes(MAX_ITEM_BYTES);
    settings.memoryBytes(16 << 20);
    var drive = new SimulatedFile(128, 128 << 10, Faults.NONE);
    engine = Engines.open(settings.build(), List.of(drive.open()), loop, 1);
    withoutPassword = newProtocol(null);
    withPassword = newProtocol(new Passwords(List.of(new UserPassword("ann", "secret"))));
  }

  public static void fuzzerInitialize() {
    // An input may turn on the log of every command.
    System.setProperty("org.slf4j.simpleLogger.log." + CommandPipeline.class.getName(), "warn");
    target = new ParserTarget();
  }

  public static void fuzzerTestOneInput(byte[] input) {
    if (input.length > 0) {
      var protocol = (input[0] & 0xf0) == 0xf0 ? target.withPassword : target.withoutPassword;
      target.talk(protocol, ByteBuffer.wrap(input).position(1), 1 << (input[0] & 15));
    }
  }

  private void talk(MemcachedProtocol protocol, ByteBuffer input, int readBytes) {
    var connection =
        new ScriptedConnection(input, readBytes, engine.clock(), buffer, chunks, protocol);
    long startNanos = loop.nanoTime();
    while (!connection.isClosed()) {
      if (!connection.turn()) {
        loop.await(1_000_000);
      }
      if (loop.nanoTime() - startNanos > MAX_NANOS) {
        throw new AssertionError("the talk is stuck");
      }
    }
    if (budget.usedBytes() > CACHED_BYTES) {
      throw new AssertionError("buffers have leaked");
    }
  }

  private MemcachedProtocol newProtocol(Passwords passwords) {
    var settings =
        new ServerSettings(
            List.of(),
            null,
            0,
            1,
            null,
            ServerSettings.DEFAULT_STALL_TIMEOUT,
            true,
            passwords,
            0,
            null);
    var verbosity = new AtomicInteger();
    var stats = new ServerStats();
    var report =
        new StatsReport(
            settings, engine, stats, new ClientRegistry(1, verbosity), List.of(), budget);
    WorkerStats counts = stats.addWorker();
    var admin = new AdminService(settings, verbosity, report, counts);
    return new MemcachedProtocol(
        engine.openSession(loop), engine.settings(), buffer, chunks, admin, counts);
  }
}
