package io.slabwise.server.memcached.command;

import io.slabwise.server.transport.buffer.ByteQueue;
import io.slabwise.server.transport.buffer.ByteQueue.ChunkCache;
import java.nio.ByteBuffer;

/** One worker's finished commands, by kind. */
public record SpareCommands(
    FreeList<GetCommand> gets,
    FreeList<SetCommand> sets,
    FreeList<DeleteCommand> deletes,
    FreeList<ArithmeticCommand> arithmetics,
    FreeList<FixedReplyCommand> fixedReplies) {
  /** The scratch buffer, as large as the item limit, is where they put values together. */
  public static SpareCommands create(ChunkCache chunks, ByteBuffer scratch, boolean mayEvict) {
    return new SpareCommands(
        new FreeList<>(() -> new GetCommand(new ByteQueue(chunks))),
        new FreeList<>(() -> new SetCommand(new ByteQueue(chunks), scratch, mayEvict)),
        new FreeList<>(() -> new DeleteCommand(new ByteQueue(chunks))),
        new FreeList<>(() -> new ArithmeticCommand(new ByteQueue(chunks), scratch)),
        new FreeList<>(() -> new FixedReplyCommand(new ByteQueue(chunks))));
  }
}
