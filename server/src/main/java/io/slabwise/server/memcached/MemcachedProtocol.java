package io.slabwise.server.memcached;

import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.libssd.Memory;
import io.slabwise.server.memcached.command.CommandPipeline;
import io.slabwise.server.memcached.command.CommandPool;
import io.slabwise.server.memcached.command.ReplyWriter;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.ClientConnection;
import io.slabwise.server.transport.ClientProtocol;
import io.slabwise.server.transport.ClientProtocol.RequestHandlers;
import io.slabwise.server.transport.buffer.BufferBudget;
import io.slabwise.server.transport.buffer.ByteQueue;
import io.slabwise.server.transport.buffer.ByteQueue.ChunkCache;
import io.slabwise.server.transport.buffer.ParseBuffer;

/** Gives each of one worker's connections a pipeline, and the parsers for its protocol. */
public final class MemcachedProtocol implements ClientProtocol {
  public static final String TOO_MANY_CLIENTS = "ERROR Too many open connections\r\n";

  private final Session session;
  private final BufferBudget budget;
  private final AdminService admin;
  private final WorkerStats stats;
  private final TokenizedLine line;
  private final MetaFlags metaFlags;
  private final ReplyWriter writer;
  private final Memory scratch;
  private final CommandPool commands;

  /** The session becomes its own to close. */
  public MemcachedProtocol(
      Session session,
      Settings engine,
      ParseBuffer input,
      ChunkCache chunks,
      AdminService admin,
      WorkerStats stats) {
    this.session = session;
    this.budget = chunks.budget();
    this.admin = admin;
    this.stats = stats;
    this.line = new TokenizedLine(input);
    this.metaFlags = new MetaFlags(line);
    this.writer = new ReplyWriter(new ByteQueue(chunks));
    this.scratch = Memory.allocate(engine.maxItemBytes());
    this.commands = new CommandPool(engine, chunks, scratch.buffer());
  }

  @Override
  public RequestHandlers open(ClientConnection connection) {
    var pipeline =
        new CommandPipeline(
            connection, session, budget, commands, writer, stats, admin.verbosity());
    return new RequestHandlers(
        pipeline,
        firstByte ->
            firstByte == BinaryParser.REQUEST_MAGIC
                ? new BinaryParser(connection, line.input, pipeline, admin)
                : new TextParser(connection, line, metaFlags, pipeline, admin));
  }

  @Override
  public void close() {
    session.close();
    scratch.close();
  }
}
