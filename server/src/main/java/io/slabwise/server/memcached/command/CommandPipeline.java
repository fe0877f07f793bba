package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.server.memcached.command.CommandPool.FreeList;
import io.slabwise.server.memcached.command.PipelinedCommand.AllowedOverlap;
import io.slabwise.server.memcached.command.PipelinedCommand.CommandStage;
import io.slabwise.server.stats.LatencyCategory;
import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.ClientConnection;
import io.slabwise.server.transport.ClientProtocol.RequestQueue;
import io.slabwise.server.transport.buffer.BufferBudget;
import io.slabwise.server.transport.buffer.BufferPool;
import io.slabwise.server.transport.buffer.ByteQueue;
import java.util.ArrayDeque;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One connection's commands, from parsing to reply. They overlap where no client could tell, so
 * many flash reads are in flight at once, yet each sees all the earlier ones and none of the later,
 * and the replies leave in order. Those that arrive together are gathered before they start, so
 * that the engine can prefetch for all of them, and for those of other connections, at once.
 */
public final class CommandPipeline implements RequestQueue {
  private static final Logger LOG = LoggerFactory.getLogger(CommandPipeline.class);
  private static final int MAX_COMMANDS = 128;
  private static final int MAX_KEPT_OF_A_KIND = 1024;
  private static final int MAX_GATHERED = 32;
  private static final int MAX_RESERVED_BYTES = 1 << 20;
  private static final int MAX_OUTPUT_BYTES = 128 << 10;
  private static final int EXPANSION_FADE_COMMANDS = 32;

  /** Replies of this size are worth a system call, whatever is about to follow them. */
  private static final int WORTH_SENDING_BYTES = 32 << 10;

  /** Copying this much of a value takes about as long as all the rest of a command. */
  private static final int BYTES_PER_WORK_UNIT = 4 << 10;

  private final ClientConnection connection;
  private final ByteQueue output;
  private final Session session;
  private final BufferBudget budget;
  private final CommandPool pool;
  private final ReplyWriter writer;
  private final WorkerStats stats;
  private final AtomicInteger verbosity;
  private @Nullable PipelinedCommand head;
  private @Nullable PipelinedCommand tail;

  /** The commands from this one to the tail are gathered: announced, but not yet started. */
  private @Nullable PipelinedCommand firstGathered;

  private int gathered;
  private boolean gatheredWrite;
  private int length;
  private int reservedBytes;
  private int wantedBytes;

  /**
   * The size of a compressed value that was read and then found no room. Later gets wear it down.
   */
  private int expandedBytes;

  /** The command that is being started. If it ends at once, the connection need not be woken. */
  private @Nullable PipelinedCommand starting;

  private boolean hasWaiting;

  /** Whether a command that changes its key may be in flight, so that reads must look for it. */
  private boolean hasChanges;

  private boolean batchEnded;
  private boolean abandoned;

  /** While the verbosity is above 1, it logs each command. */
  public CommandPipeline(
      ClientConnection connection,
      Session session,
      BufferBudget budget,
      CommandPool pool,
      ReplyWriter writer,
      WorkerStats stats,
      AtomicInteger verbosity) {
    this.connection = connection;
    this.output = connection.output();
    this.session = session;
    this.budget = budget;
    this.pool = pool;
    this.writer = writer;
    this.stats = stats;
    this.verbosity = verbosity;
  }

  @Override
  public boolean isEmpty() {
    return head == null;
  }

  @Override
  public boolean hasWaiting() {
    return hasWaiting;
  }

  @Override
  public int wantedBytes() {
    return wantedBytes;
  }

  @Override
  public boolean acceptsMore() {
    PipelinedCommand last = tail;
    if (last == null) {
      return !isOutputFull();
    }
    return (gathered > 0 || !holdsBackLater(last))
        && !hasWaiting
        && length < MAX_COMMANDS
        && reservedBytes < MAX_RESERVED_BYTES
        && pool.quota > 0
        && budget.isRoomy()
        && !isOutputFull();
  }

  public GetCommand newGet() {
    return take(pool.gets);
  }

  public SetCommand newSet() {
    return take(pool.sets);
  }

  public DeleteCommand newDelete() {
    return take(pool.deletes);
  }

  public ArithmeticCommand newArithmetic() {
    return take(pool.arithmetics);
  }

  public FixedReplyCommand newFixedReply() {
    return take(pool.fixedReplies);
  }

  /** Takes back a command that has been answered, or that will not be submitted after all. */
  @SuppressWarnings("unchecked") // A command only ever returns to the list that made it.
  public void recycle(PipelinedCommand command) {
    command.reset();
    var kept = (ArrayDeque<PipelinedCommand>) command.freeList;
    if (kept != null && kept.size() < MAX_KEPT_OF_A_KIND) {
      kept.addLast(command);
    }
  }

  /** Takes the next command, which may need the parse buffer until {@link #endBatch}. */
  public void submit(PipelinedCommand command, ReplyFormat format) {
    if (verbosity.get() > 1) {
      LOG.info("connection {}: {}", connection.id(), command);
    }
    command.pipeline = this;
    command.format = format;
    command.next = null;
    command.stage = CommandStage.WAITING;
    command.reservedBytes = 0;
    command.endsBatch = false;
    if (tail == null) {
      head = command;
    } else {
      tail.next = command;
    }
    tail = command;
    length++;
    pool.quota--;
    if (command instanceof KeyCommand keyed) {
      session.expect(keyed.request, keyed.overlap() != AllowedOverlap.WRITE);
      keyed.startNanos =
          stats.countRequest() % LatencyCategory.SAMPLE_PERIOD == 0 ? System.nanoTime() : 0;
    }
    gatheredWrite |= command.overlap() == AllowedOverlap.WRITE;
    if (gathered++ == 0) {
      firstGathered = command;
    }
    if (gathered == MAX_GATHERED || !(command instanceof KeyCommand)) {
      startGathered();
    }
  }

  @Override
  public void advance() {
    wantedBytes = 0;
    startGathered();
    retire();
    // A command may be waiting to be the oldest, so each that leaves is a reason to look again.
    for (int before = 0; hasWaiting && !abandoned && length != before; retire()) {
      before = length;
      startWaiting();
    }
  }

  /** Reads have copied their keys, so they can wait to be prefetched with other connections'. */
  @Override
  public void endBatch() {
    if (gatheredWrite) {
      startGathered();
    } else if (gathered > 0) {
      connection.wake();
    }
    if (tail != null) {
      tail.endsBatch = true;
    }
  }

  /**
   * The output is kept while flash reads of the same batch are in flight, since a send costs more
   * than a read, and the client is waiting for all of them.
   */
  @Override
  public boolean takeSendIsDue() {
    boolean due =
        batchEnded
            || head == null
            || head.stage != CommandStage.RUNNING
            || head.overlap() != AllowedOverlap.READ
            || output.bytes() >= WORTH_SENDING_BYTES
            || isOutputFull();
    batchEnded = false;
    return due;
  }

  @Override
  public boolean mayAbandon() {
    return pool.abandoned < pool.maxAbandoned;
  }

  @Override
  public void abandon() {
    abandoned = true;
    firstGathered = null;
    pool.abandoned += length;
    for (PipelinedCommand command = head; command != null; command = command.next) {
      command.abandon();
    }
    retire();
  }

  /** Takes the memory for a command's value, if the limits allow it now. */
  boolean reserve(PipelinedCommand command, int bytes) {
    if (command.value.roomBytes() >= bytes) {
      return true;
    }
    // Reads that run ahead allow for expansion too, or most would be refused once they had ended.
    boolean runsAhead = command == starting && command != head;
    int takenBytes = runsAhead ? Math.max(bytes, expandedBytes) : bytes;
    if (hasRoom(command, takenBytes)) {
      expandedBytes -= expandedBytes / EXPANSION_FADE_COMMANDS;
    } else {
      expandedBytes = command == starting ? expandedBytes : Math.max(bytes, expandedBytes);
      takenBytes = 0;
      command.value.clear();
    }
    command.value.reserve(takenBytes);
    reservedBytes += takenBytes - command.reservedBytes;
    command.reservedBytes = takenBytes;
    return takenBytes > 0;
  }

  /** Whether the oldest command may now take a slow step, which writes about this much. */
  boolean takeSlowStep(PipelinedCommand command, int bytes) {
    return hasRoom(command, bytes) && connection.takeSlowStep();
  }

  /** Whether a command may add this much to the replies now. The oldest comes first. */
  private boolean hasRoom(PipelinedCommand command, int bytes) {
    if (command != head) {
      return reservedBytes < MAX_RESERVED_BYTES && budget.isRoomy();
    }
    if (isOutputFull()) {
      return false;
    }
    wantedBytes = bytes <= budget.allowedBytes() ? 0 : bytes;
    return wantedBytes == 0;
  }

  void moveTo(PipelinedCommand command, CommandStage stage) {
    command.stage = stage;
    if (command != starting) {
      hasWaiting |= stage == CommandStage.WAITING;
      connection.wake();
    }
  }

  /** The engine is done with a command. */
  void finish(KeyCommand command, Outcome outcome, LatencyCategory category) {
    if (outcome != Outcome.DONE) {
      command.status = CommandStatus.of(outcome);
    }
    connection.spendWork(command.valueBytes / BYTES_PER_WORK_UNIT);
    if (command.startNanos != 0) {
      stats.time(category, System.nanoTime() - command.startNanos);
    }
    moveTo(command, CommandStage.DONE);
  }

  ReplyWriter writerTo(ByteQueue queue) {
    return writer.to(queue);
  }

  /** Sends a part of the oldest command's reply, before the command has ended. */
  void sendPart(ByteQueue part) {
    output.takeAll(part);
    connection.wake();
  }

  private static <T extends PipelinedCommand> T take(FreeList<T> list) {
    T command = list.kept().pollLast();
    if (command == null) {
      command = list.factory().get();
      command.freeList = list.kept();
    }
    return command;
  }

  private static boolean isApplied(PipelinedCommand command) {
    return command.stage == CommandStage.APPLIED || command.stage == CommandStage.DONE;
  }

  private static boolean holdsBackLater(PipelinedCommand command) {
    return !isApplied(command)
        && (command.overlap() == AllowedOverlap.WRITE || command.overlap() == AllowedOverlap.ALONE);
  }

  private boolean isOutputFull() {
    int bytes = output.bytes();
    return bytes >= BufferPool.SMALL_BYTES && (bytes >= MAX_OUTPUT_BYTES || !budget.isRoomy());
  }

  private void startGathered() {
    session.prefetch();
    PipelinedCommand command = firstGathered;
    firstGathered = null;
    gathered = 0;
    gatheredWrite = false;
    while (command != null) {
      PipelinedCommand next = command.next;
      if (hasWaiting || !tryToStart(command)) {
        hasWaiting = true;
      }
      if (!isApplied(command)) {
        command.keepInput();
      }
      retire();
      command = next;
    }
  }

  private void startWaiting() {
    hasWaiting = false;
    PipelinedCommand command = head;
    while (command != null && (command.stage != CommandStage.WAITING || tryToStart(command))) {
      command = command.next;
    }
    hasWaiting |= command != null;
  }

  private boolean tryToStart(PipelinedCommand command) {
    AllowedOverlap overlap;
    do {
      overlap = command.overlap();
      if (connection.hasOverspent() || (command != head && mustWait(command, overlap))) {
        return false;
      }
      hasChanges |= overlap != AllowedOverlap.READ && overlap != AllowedOverlap.FREE;
      command.stage = CommandStage.RUNNING;
      starting = command;
      command.start(session);
      starting = null;
      // A read that finds that it has to write goes round again.
    } while (command.stage == CommandStage.WAITING && command.overlap() != overlap);
    return command.stage != CommandStage.WAITING;
  }

  private boolean mustWait(PipelinedCommand command, AllowedOverlap overlap) {
    if (overlap == AllowedOverlap.ALONE) {
      return true;
    }
    if (!(command instanceof KeyCommand keyed) || (overlap == AllowedOverlap.READ && !hasChanges)) {
      return false;
    }
    for (PipelinedCommand earlier = head;
        earlier != null && earlier != command;
        earlier = earlier.next) {
      if (holdsBackLater(earlier)
          || (!isApplied(earlier)
              && (overlap != AllowedOverlap.READ || earlier.overlap() != AllowedOverlap.READ)
              && earlier instanceof KeyCommand other
              && other.hasKeyOf(keyed))) {
        return true;
      }
    }
    return false;
  }

  private void retire() {
    PipelinedCommand command = head;
    while (command != null && isOver(command)) {
      head = command.next;
      length--;
      pool.quota++;
      reservedBytes -= command.reservedBytes;
      batchEnded |= command.endsBatch;
      if (abandoned) {
        pool.abandoned--;
      } else {
        ReplyWriter out = writer.to(output);
        command.reply(out, stats);
        out.flush();
      }
      recycle(command);
      command = head;
    }
    if (command == null) {
      tail = null;
      hasChanges = false;
    }
    if (abandoned) {
      output.clear();
    }
  }

  private boolean isOver(PipelinedCommand command) {
    return command.stage == CommandStage.DONE
        || (abandoned && command.stage == CommandStage.WAITING);
  }
}
