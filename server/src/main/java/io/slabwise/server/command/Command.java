package io.slabwise.server.command;

import io.slabwise.server.buffer.ByteQueue;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** One request on its way from a parser, through a {@link Pipeline}, to its reply. */
public abstract class Command {
  enum State {
    /** For an earlier command, or for memory. */
    WAITING,
    RUNNING,
    /** Later commands see it, but its reply waits for a commit. */
    APPLIED,
    DONE
  }

  /** Which of its connection's other commands it may overlap with. */
  enum Order {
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

  public final Echo echo = new Echo();
  public Result result = Result.OK;

  /** A value that waits for its turn, on its way in or out. */
  public final ByteQueue value;

  final Workbench bench;
  State state = State.WAITING;
  @Nullable Command next;

  /** Its share of what the pipeline counts as reserved. */
  int reservedBytes;

  /** Whether it was the last that arrived with one read. */
  boolean endsBatch;

  private @Nullable Pipeline pipeline;
  private @Nullable Replies replies;

  Command(Workbench bench) {
    this.bench = bench;
    this.value = new ByteQueue(bench.chunks);
  }

  abstract Order order();

  /** Begins the work, which ends with a change of state, in this call or later. */
  abstract void start();

  /** Counts the finished command and writes its reply. */
  abstract void reply(ReplyWriter out);

  /** The input buffer is about to be reused, and the command has not yet been applied. */
  void keepInput() {}

  /** Its reply is written; a pooled command clears itself and goes back. */
  void recycle() {
    echo.clear();
    value.clear();
    result = Result.OK;
  }

  final void join(Pipeline pipeline, Replies replies) {
    this.pipeline = pipeline;
    this.replies = replies;
    state = State.WAITING;
    next = null;
    reservedBytes = 0;
    endsBatch = false;
  }

  final Pipeline pipeline() {
    return Objects.requireNonNull(pipeline);
  }

  final Replies replies() {
    return Objects.requireNonNull(replies);
  }

  final boolean isApplied() {
    return state == State.APPLIED || state == State.DONE;
  }

  /** Whether no later command may start yet. */
  final boolean holdsBack() {
    return !isApplied() && (order() == Order.WRITE || order() == Order.ALONE);
  }

  final void become(State newState) {
    state = newState;
    pipeline().changed(this);
  }
}
