package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.ByteQueue;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/** The fields that every command has on its way through a {@link CommandPipeline}. */
@SuppressWarnings("NullAway.Init")
public abstract class PipelinedCommand {
  enum CommandStage {
    /** For an earlier command, or for memory. */
    WAITING,
    RUNNING,
    /** Later commands see its effect, but its reply waits for a commit. */
    APPLIED,
    DONE
  }

  /** Which of its connection's other commands may run at the same time. */
  enum AllowedOverlap {
    /** Any: it only has a place among the replies. */
    FREE,
    /** Any but those that change its key. */
    READ,
    /** Any on other keys. It changes how long an item lives or who refills it, not its value. */
    TOUCH,
    /** Earlier reads of other keys. Writes take effect one by one, as all clients expect. */
    WRITE,
    /** None. */
    ALONE
  }

  public final ReplyOptions options = new ReplyOptions();
  public CommandStatus status = CommandStatus.OK;

  /** A value that waits for its turn, on its way in or out. */
  public final ByteQueue value;

  /** Where it waits between uses; null for the rare commands, which are not reused. */
  @Nullable ArrayDeque<?> freeList;

  // The pipeline sets these when the command joins it.
  CommandPipeline pipeline;
  ReplyFormat format;
  @Nullable PipelinedCommand next;
  CommandStage stage;

  /** Its share of the memory that the pipeline has reserved for values. */
  int reservedBytes;

  /** Whether it was the last that arrived with one read. */
  boolean endsBatch;

  PipelinedCommand(ByteQueue value) {
    this.value = value;
  }

  abstract AllowedOverlap overlap();

  /** Begins the work, which ends with a change of stage, in this call or later. */
  abstract void start(Session session);

  /** Counts the finished command and writes its reply. */
  abstract void reply(ReplyWriter out, WorkerStats stats);

  /** The parse buffer is about to be reused, and the command has not yet been applied. */
  void keepInput() {}

  /** The client is gone, so it gives its buffers back, even if the engine is not done with it. */
  void abandon() {
    value.clear();
  }

  /** Clears it for its next use. */
  void reset() {
    options.clear();
    value.clear();
    status = CommandStatus.OK;
  }

  @Override
  public String toString() {
    return getClass().getSimpleName();
  }
}
