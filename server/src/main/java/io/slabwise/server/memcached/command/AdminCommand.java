package io.slabwise.server.memcached.command;

import io.slabwise.server.stats.WorkerStats;
import io.slabwise.server.transport.buffer.ByteQueue;

/** A command on the whole server. It runs alone, and a last line ends what it has written. */
abstract class AdminCommand extends PipelinedCommand {
  private final String lastLine;

  AdminCommand(ByteQueue value, String lastLine) {
    super(value);
    this.lastLine = lastLine;
  }

  @Override
  final AllowedOverlap overlap() {
    return AllowedOverlap.ALONE;
  }

  @Override
  final void reply(ReplyWriter out, WorkerStats stats) {
    format.said(this, lastLine, out.value(value));
  }
}
