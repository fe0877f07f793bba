package io.slabwise.server.memcached;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.slabwise.server.memcached.command.ArithmeticCommand;
import io.slabwise.server.memcached.command.CommandStatus;
import io.slabwise.server.memcached.command.DeleteCommand;
import io.slabwise.server.memcached.command.GetCommand;
import io.slabwise.server.memcached.command.PipelinedCommand;
import io.slabwise.server.memcached.command.ReplyFormat;
import io.slabwise.server.memcached.command.ReplyWriter;
import io.slabwise.server.memcached.command.SetCommand;
import io.slabwise.server.memcached.command.StatsCommand;

/** The classic text protocol's replies. {@code noreply} silences them all, errors too. */
class TextReplies implements ReplyFormat {
  private static final byte[] VALUE = "VALUE ".getBytes(US_ASCII);
  private static final byte[] END = "END\r\n".getBytes(US_ASCII);

  /** An error has ended the reply to a get, so its other keys get none. */
  private boolean listFailed;

  @Override
  public void fetched(GetCommand get, ReplyWriter out) {
    if (!get.wantsValue) {
      statusLine(get, "TOUCHED", out);
      return;
    }
    if (!listFailed) {
      listEntry(get, out);
    }
    if (get.options.endsList && !listFailed) {
      out.put(END, END.length);
    }
    listFailed &= !get.options.endsList;
  }

  @Override
  public void stored(SetCommand set, ReplyWriter out) {
    statusLine(set, "STORED", out);
  }

  @Override
  public void removed(DeleteCommand delete, ReplyWriter out) {
    statusLine(delete, "DELETED", out);
  }

  @Override
  public void counted(ArithmeticCommand arithmetic, ReplyWriter out) {
    if (arithmetic.status == CommandStatus.OK && !arithmetic.options.quiet) {
      out.number(arithmetic.number);
    }
    statusLine(arithmetic, "", out);
  }

  @Override
  public void figure(StatsCommand stats, String name, String value, ReplyWriter out) {
    out.put("STAT " + name + " " + value).endLine();
  }

  @Override
  public void said(PipelinedCommand command, String text, ReplyWriter out) {
    if (!listFailed) {
      statusLine(command, text, out);
    }
    listFailed = false;
  }

  private void listEntry(GetCommand get, ReplyWriter out) {
    if (get.status == CommandStatus.OK) {
      out.put(VALUE, VALUE.length).put(get.key(), get.keyBytes());
      out.put(' ').number(Integer.toUnsignedLong(get.flags)).put(' ').number(get.valueBytes);
      if (get.options.withCas) {
        out.put(' ').number(get.cas);
      }
      out.endLine().value(get.value).endLine();
    } else if (get.status != CommandStatus.NOT_FOUND) {
      out.put(get.status.textLine).endLine();
      listFailed = true;
    }
  }

  private static void statusLine(PipelinedCommand command, String success, ReplyWriter out) {
    if (!command.options.quiet) {
      out.put(command.status == CommandStatus.OK ? success : command.status.textLine).endLine();
    }
  }
}
