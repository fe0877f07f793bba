package io.slabwise.server.command;

import io.slabwise.server.buffer.BufferPool;
import io.slabwise.server.buffer.ByteQueue;
import io.slabwise.server.command.Command.Order;
import io.slabwise.server.command.Command.State;
import org.jspecify.annotations.Nullable;

/**
 * One connection's commands, from parsing to reply. They overlap where no client could tell, so
 * many flash reads are in flight at once, yet each sees all the earlier ones and none of the later,
 * and the replies leave in order. Those that arrive together are gathered before they start, so
 * that the engine can prefetch for all of them, and for those of other connections, at once.
 *
 * <p>It is also where a connection is held back: while it does not {@link #accepts accept} another
 * command, nothing more is parsed or read.
 */
public final class Pipeline {
  private static final int MAX_COMMANDS = 128;
  private static final int MAX_GATHERED = 32;
  private static final int MAX_RESERVED_BYTES = 1 << 20;
  private static final int MAX_OUTPUT_BYTES = 128 << 10;

  /** Replies of this size are worth a system call, whatever is about to follow them. */
  private static final int WORTH_SENDING_BYTES = 32 << 10;

  private final Workbench bench;
  private final BufferPool pool;
  private final ByteQueue output;
  private final Runnable waker;
  private @Nullable Command head;
  private @Nullable Command tail;

  /** The first of those that are gathered, which run to the tail. */
  private @Nullable Command firstGathered;

  private int gathered;
  private boolean gatheredWrite;
  private int length;
  private int reservedBytes;
  private int wantedBytes;

  /** The command that is being started, whose changes of state need no wake-up. */
  private @Nullable Command starting;

  private boolean hasWaiting;

  /** Whether a command that changes its key may be in flight, so that reads must look for it. */
  private boolean hasChanges;

  private boolean batchEnded;
  private boolean abandoned;

  /** The waker must arrange for {@link #advance} to be called soon, but not from within itself. */
  public Pipeline(Workbench bench, Runnable waker) {
    this.bench = bench;
    this.pool = bench.chunks.pool();
    this.output = new ByteQueue(bench.chunks);
    this.waker = waker;
  }

  /** The replies that have not been sent. */
  public ByteQueue output() {
    return output;
  }

  public boolean isEmpty() {
    return head == null;
  }

  public boolean hasWaiting() {
    return hasWaiting;
  }

  /** What its oldest command needs from the pool and cannot have, or 0. */
  public int wantedBytes() {
    return wantedBytes;
  }

  public boolean accepts() {
    Command last = tail;
    if (last == null) {
      return !isOutputFull();
    }
    return (gathered > 0 || !last.holdsBack())
        && !hasWaiting
        && length < MAX_COMMANDS
        && reservedBytes < MAX_RESERVED_BYTES
        && bench.spareCommands > 0
        && pool.isRoomy()
        && !isOutputFull();
  }

  /** Takes the next command, which may need the input buffer until {@link #endBatch}. */
  public void submit(Command command, Replies replies) {
    command.join(this, replies);
    if (tail == null) {
      head = command;
    } else {
      tail.next = command;
    }
    tail = command;
    length++;
    bench.spareCommands--;
    if (command instanceof KeyCommand keyed) {
      keyed.announce();
    }
    gatheredWrite |= command.order() == Order.WRITE;
    if (gathered++ == 0) {
      firstGathered = command;
    }
    if (gathered == MAX_GATHERED || !(command instanceof KeyCommand)) {
      startGathered();
    }
  }

  /** Writes the replies that are due, and starts the commands whose turn has come. */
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

  /**
   * Notes that the commands so far arrived together, so their replies should leave together. Mere
   * reads do not need the input buffer, and are left for the next {@link #advance}.
   */
  public void endBatch() {
    if (gatheredWrite) {
      startGathered();
    } else if (gathered > 0) {
      waker.run();
    }
    if (tail != null) {
      tail.endsBatch = true;
    }
  }

  /**
   * Whether to send the output now. It is kept while flash reads of the same batch are in flight,
   * since a send costs more than a read, and the client is waiting for all of them.
   */
  public boolean takeSendIsDue() {
    boolean due =
        batchEnded
            || head == null
            || head.state != State.RUNNING
            || head.order() != Order.READ
            || output.bytes() >= WORTH_SENDING_BYTES;
    batchEnded = false;
    return due;
  }

  /** The client is gone. Commands in the engine run to their end, and the rest are dropped. */
  public void abandon() {
    abandoned = true;
    firstGathered = null;
    retire();
  }

  /** Takes the memory for a command's value, if the limits allow it now. */
  boolean reserve(Command command, int bytes) {
    if (command.value.roomBytes() >= bytes) {
      return true;
    }
    if (!hasRoom(command, bytes)) {
      return false;
    }
    command.value.reserve(bytes);
    reservedBytes += bytes - command.reservedBytes;
    command.reservedBytes = bytes;
    return true;
  }

  boolean hasRoom(Command command, int bytes) {
    if (command != head) {
      return reservedBytes < MAX_RESERVED_BYTES && pool.isRoomy();
    }
    if (isOutputFull()) {
      return false;
    }
    wantedBytes = pool.hasRoomFor(bytes) ? 0 : bytes;
    return wantedBytes == 0;
  }

  void changed(Command command) {
    if (command != starting) {
      hasWaiting |= command.state == State.WAITING;
      waker.run();
    }
  }

  void wake() {
    waker.run();
  }

  private boolean isOutputFull() {
    int bytes = output.bytes();
    return bytes >= BufferPool.SMALL_BYTES && (bytes >= MAX_OUTPUT_BYTES || !pool.isRoomy());
  }

  private void startGathered() {
    bench.session.prefetch();
    Command command = firstGathered;
    firstGathered = null;
    gathered = 0;
    gatheredWrite = false;
    while (command != null) {
      Command next = command.next;
      if (hasWaiting || !tryToStart(command)) {
        hasWaiting = true;
      }
      if (!command.isApplied()) {
        command.keepInput();
      }
      retire();
      command = next;
    }
  }

  private void startWaiting() {
    hasWaiting = false;
    Command command = head;
    while (command != null && (command.state != State.WAITING || tryToStart(command))) {
      command = command.next;
    }
    hasWaiting |= command != null;
  }

  private boolean tryToStart(Command command) {
    Order order;
    do {
      order = command.order();
      if (command != head && mustWait(command, order)) {
        return false;
      }
      hasChanges |= order != Order.READ && order != Order.FREE;
      command.state = State.RUNNING;
      starting = command;
      command.start();
      starting = null;
      // A read that finds that it has to write goes round again.
    } while (command.state == State.WAITING && command.order() != order);
    return command.state != State.WAITING;
  }

  private boolean mustWait(Command command, Order order) {
    if (order == Order.ALONE) {
      return true;
    }
    if (!(command instanceof KeyCommand keyed) || (order == Order.READ && !hasChanges)) {
      return false;
    }
    for (Command earlier = head; earlier != null && earlier != command; earlier = earlier.next) {
      if (earlier.holdsBack()
          || (!earlier.isApplied()
              && (order != Order.READ || earlier.order() != Order.READ)
              && earlier instanceof KeyCommand other
              && other.hasKeyOf(keyed))) {
        return true;
      }
    }
    return false;
  }

  private void retire() {
    Command command = head;
    while (command != null && isOver(command)) {
      head = command.next;
      length--;
      bench.spareCommands++;
      reservedBytes -= command.reservedBytes;
      batchEnded |= command.endsBatch;
      if (!abandoned) {
        ReplyWriter out = bench.writer.to(output);
        command.reply(out);
        out.flush();
      }
      command.recycle();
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

  private boolean isOver(Command command) {
    return command.state == State.DONE || (abandoned && command.state == State.WAITING);
  }
}
