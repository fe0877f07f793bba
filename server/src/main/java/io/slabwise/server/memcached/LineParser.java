package io.slabwise.server.memcached;

import io.slabwise.server.memcached.command.CommandPipeline;
import io.slabwise.server.memcached.command.CommandStatus;
import io.slabwise.server.memcached.command.FixedReplyCommand;
import io.slabwise.server.memcached.command.ReplyFormat;
import io.slabwise.server.memcached.command.SetCommand;
import io.slabwise.server.transport.ClientConnection;
import io.slabwise.server.transport.buffer.ParseBuffer;

/** What the parsers of the text protocol's lines have in common: errors, and values. */
abstract class LineParser {
  static final String BAD_FORMAT = CommandStatus.MALFORMED.textLine;
  static final String BAD_EXPTIME = "CLIENT_ERROR invalid exptime argument";

  final ClientConnection connection;
  final TokenizedLine line;
  final ParseBuffer input;
  final CommandPipeline pipeline;
  final ReplyFormat replies;

  LineParser(
      ClientConnection connection,
      TokenizedLine line,
      CommandPipeline pipeline,
      ReplyFormat replies) {
    this.connection = connection;
    this.line = line;
    this.input = line.input;
    this.pipeline = pipeline;
    this.replies = replies;
  }

  /** Queues a line behind the replies that are still to come. */
  final void say(String text) {
    FixedReplyCommand reply = pipeline.newFixedReply();
    reply.text = text;
    pipeline.submit(reply, replies);
  }

  final void sayUnlessNoreply(String text) {
    if (!line.endsWithNoreply()) {
      say(text);
    }
  }

  /**
   * Submits a storage command whose line runs from {@code start} to {@code next}, once its value
   * and a line end have followed. Returns where parsing goes on.
   */
  final int submitWithValue(SetCommand set, int valueBytes, int start, int next, int end) {
    int after = next + valueBytes + 2;
    if (after > end) {
      pipeline.recycle(set);
      return connection.awaitBytes(start, after - start);
    }
    if (input.hasLineEndAt(next + valueBytes)) {
      set.setValue(input.bytes, next, valueBytes);
      pipeline.submit(set, replies);
    } else {
      pipeline.recycle(set);
      sayUnlessNoreply("CLIENT_ERROR bad data chunk");
    }
    return after;
  }
}
