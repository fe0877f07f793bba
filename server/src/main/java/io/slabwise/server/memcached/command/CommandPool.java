package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.Settings;
import io.slabwise.server.transport.buffer.ByteQueue;
import io.slabwise.server.transport.buffer.ByteQueue.ChunkCache;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.function.Supplier;

/** One worker's commands that are not in use, kept by kind so that a request allocates nothing. */
public final class CommandPool {
  /** The finished commands of one kind, and how to make another. */
  record FreeList<T extends PipelinedCommand>(ArrayDeque<T> kept, Supplier<T> factory) {
    FreeList(Supplier<T> factory) {
      this(new ArrayDeque<>(), factory);
    }
  }

  private static final int COMMANDS_OF_ALL_WORKERS = 8192;

  final FreeList<GetCommand> gets;
  final FreeList<SetCommand> sets;
  final FreeList<DeleteCommand> deletes;
  final FreeList<ArithmeticCommand> arithmetics;
  final FreeList<FixedReplyCommand> fixedReplies;

  /** How many more its pipelines may hold, to bound the heap. At 0 each runs one at a time. */
  int quota;

  /** The commands that the engine still holds for clients that are gone. */
  int abandoned;

  /** Nothing else bounds what those take of the heap while a disk does not answer. */
  final int maxAbandoned;

  /** The scratch buffer, as large as the item limit, is where commands put values together. */
  public CommandPool(Settings engine, ChunkCache chunks, ByteBuffer scratch) {
    boolean mayEvict = engine.guarantees().mayEvict();
    gets = new FreeList<>(() -> new GetCommand(new ByteQueue(chunks)));
    sets = new FreeList<>(() -> new SetCommand(new ByteQueue(chunks), scratch, mayEvict));
    deletes = new FreeList<>(() -> new DeleteCommand(new ByteQueue(chunks)));
    arithmetics = new FreeList<>(() -> new ArithmeticCommand(new ByteQueue(chunks), scratch));
    fixedReplies = new FreeList<>(() -> new FixedReplyCommand(new ByteQueue(chunks)));
    quota = COMMANDS_OF_ALL_WORKERS / engine.threads();
    maxAbandoned = quota / 2;
  }
}
