package io.slabwise.server.memcached;

import io.slabwise.server.memcached.command.ArithmeticCommand;
import io.slabwise.server.memcached.command.CommandStatus;
import io.slabwise.server.memcached.command.DeleteCommand;
import io.slabwise.server.memcached.command.GetCommand;
import io.slabwise.server.memcached.command.PipelinedCommand;
import io.slabwise.server.memcached.command.ReplyFormat;
import io.slabwise.server.memcached.command.ReplyOptions;
import io.slabwise.server.memcached.command.ReplyWriter;
import io.slabwise.server.memcached.command.SetCommand;
import io.slabwise.server.memcached.command.SetCommand.SetMode;
import io.slabwise.server.memcached.command.StatsCommand;

/**
 * The binary protocol's replies, whose header is laid out as a request's. A quiet get leaves out a
 * miss, and any other quiet command leaves out success.
 */
final class BinaryReplies implements ReplyFormat {
  private static final int REPLY_MAGIC = 0x81;

  @Override
  public void fetched(GetCommand get, ReplyWriter out) {
    int keyBytes = BinaryOpcode.of(get.options.opcode).returnsKey() ? get.keyBytes() : 0;
    boolean missed = get.status == CommandStatus.NOT_FOUND;
    if (missed && get.options.quiet) {
      return;
    }
    if (get.status == CommandStatus.OK) {
      int valueBytes = get.value.bytes();
      header(get, CommandStatus.OK, Integer.BYTES, keyBytes, valueBytes, get.cas, out);
      out.bigEndian(get.flags, Integer.BYTES).put(get.key(), keyBytes).value(get.value);
    } else if (missed && keyBytes > 0) {
      header(get, CommandStatus.NOT_FOUND, 0, keyBytes, 0, 0, out).put(get.key(), keyBytes);
    } else {
      outcome(get, "", 0, out);
    }
  }

  @Override
  public void stored(SetCommand set, ReplyWriter out) {
    if (set.status == CommandStatus.NOT_STORED && set.mode == SetMode.ADD) {
      error(set, CommandStatus.EXISTS, out);
    } else if (set.status == CommandStatus.NOT_STORED && set.mode == SetMode.REPLACE) {
      error(set, CommandStatus.NOT_FOUND, out);
    } else {
      outcome(set, "", set.cas, out);
    }
  }

  @Override
  public void removed(DeleteCommand delete, ReplyWriter out) {
    outcome(delete, "", 0, out);
  }

  @Override
  public void counted(ArithmeticCommand arithmetic, ReplyWriter out) {
    if (arithmetic.status == CommandStatus.OK && !arithmetic.options.quiet) {
      header(arithmetic, CommandStatus.OK, 0, 0, Long.BYTES, arithmetic.cas, out);
      out.bigEndian(arithmetic.number, Long.BYTES);
    } else {
      outcome(arithmetic, "", 0, out);
    }
  }

  @Override
  public void figure(StatsCommand stats, String name, String value, ReplyWriter out) {
    header(stats, CommandStatus.OK, 0, name.length(), value.length(), 0, out).put(name).put(value);
  }

  @Override
  public void said(PipelinedCommand command, String text, ReplyWriter out) {
    outcome(command, text, 0, out);
  }

  private static void outcome(PipelinedCommand command, String text, long cas, ReplyWriter out) {
    if (command.status != CommandStatus.OK) {
      error(command, command.status, out);
    } else if (!command.options.quiet) {
      header(command, CommandStatus.OK, 0, 0, text.length(), cas, out).put(text);
    }
  }

  private static void error(PipelinedCommand command, CommandStatus status, ReplyWriter out) {
    header(command, status, 0, 0, status.binaryText.length(), 0, out).put(status.binaryText);
  }

  private static ReplyWriter header(
      PipelinedCommand command,
      CommandStatus status,
      int extrasBytes,
      int keyBytes,
      int valueBytes,
      long cas,
      ReplyWriter out) {
    ReplyOptions options = command.options;
    out.put(REPLY_MAGIC).put(options.opcode).bigEndian(keyBytes, 2).put(extrasBytes).put(0);
    out.bigEndian(status.binaryCode, 2).bigEndian((long) extrasBytes + keyBytes + valueBytes, 4);
    return out.bigEndian(options.opaque, 4).bigEndian(cas, 8);
  }
}
