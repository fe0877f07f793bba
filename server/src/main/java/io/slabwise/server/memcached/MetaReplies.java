package io.slabwise.server.memcached;

import io.slabwise.server.memcached.command.ArithmeticCommand;
import io.slabwise.server.memcached.command.CommandStatus;
import io.slabwise.server.memcached.command.DeleteCommand;
import io.slabwise.server.memcached.command.GetCommand;
import io.slabwise.server.memcached.command.KeyCommand;
import io.slabwise.server.memcached.command.ReplyOptions;
import io.slabwise.server.memcached.command.ReplyWriter;
import io.slabwise.server.memcached.command.SetCommand;
import io.slabwise.server.transport.ClientConnection;

/**
 * The meta commands' replies: a code, then the flags that were asked for, in the order asked.
 * Errors are lines of the text protocol.
 */
final class MetaReplies extends TextReplies {
  /** The flags that any reply returns, and those that each command adds. */
  private static final String ALWAYS = "kO";

  private static final String ON_HIT = "kOcfhlst";
  private static final String ON_STORE = "kOcs";
  private static final String ON_COUNT = "kOct";

  private final ClientConnection connection;

  MetaReplies(ClientConnection connection) {
    this.connection = connection;
  }

  static ReplyWriter key(byte[] key, int keyBytes, boolean base64, ReplyWriter out) {
    return base64 ? Base64Key.encode(key, keyBytes, out) : out.put(key, keyBytes);
  }

  /** What {@code me} and a dump both show. Times of last access are not kept. */
  static void details(long cas, boolean wasHit, long itemBytes, ReplyWriter out) {
    out.put(" la=0 cas=").number(cas).put(wasHit ? " fetch=yes" : " fetch=no");
    out.put(" cls=1 size=").number(itemBytes);
  }

  @Override
  public void fetched(GetCommand get, ReplyWriter out) {
    if (get.status == CommandStatus.NOT_FOUND) {
      if (!get.options.quiet) {
        flags(get, ALWAYS, false, out.put("EN")).endLine();
      }
    } else if (get.status != CommandStatus.OK) {
      outcome(get, ALWAYS, out);
    } else if (get.inspects) {
      inspected(get, out);
    } else {
      hit(get, out);
    }
  }

  @Override
  public void stored(SetCommand set, ReplyWriter out) {
    outcome(set, ON_STORE, out);
  }

  @Override
  public void removed(DeleteCommand delete, ReplyWriter out) {
    outcome(delete, ALWAYS, out);
  }

  @Override
  public void counted(ArithmeticCommand arithmetic, ReplyWriter out) {
    if (arithmetic.status != CommandStatus.OK || arithmetic.options.quiet) {
      outcome(arithmetic, ALWAYS, out);
    } else if (arithmetic.options.withValue) {
      flags(arithmetic, ON_COUNT, arithmetic.created, out.put("VA ").number(arithmetic.digits));
      out.endLine().number(arithmetic.number).endLine();
    } else {
      flags(arithmetic, ON_COUNT, arithmetic.created, out.put("HD")).endLine();
    }
  }

  private void hit(GetCommand get, ReplyWriter out) {
    if (get.hasValue) {
      out.put("VA ").number(get.valueBytes);
    } else {
      out.put("HD");
    }
    flags(get, ON_HIT, get.created, out);
    out.put(get.wasClaimed() ? " Z" : "").put(get.isStale() ? " X" : "");
    out.put(get.won ? " W" : "").endLine();
    if (get.hasValue) {
      out.value(get.value).endLine();
    }
  }

  private void inspected(GetCommand get, ReplyWriter out) {
    key(get.key(), get.keyBytes(), get.options.base64, out.put("ME "));
    timeToLive(get.expirySeconds, out.put(" exp="));
    long itemBytes = SetCommand.itemBytes(get.keyBytes(), get.flags, get.valueBytes);
    details(get.cas, get.wasHit, itemBytes, out);
    out.endLine();
  }

  /** A reply without a value. Being quiet hides only success. */
  private void outcome(KeyCommand command, String returned, ReplyWriter out) {
    switch (command.status) {
      case OK -> {
        if (!command.options.quiet) {
          flags(command, returned, false, out.put("HD")).endLine();
        }
      }
      case NOT_FOUND -> flags(command, returned, false, out.put("NF")).endLine();
      case NOT_STORED -> flags(command, returned, false, out.put("NS")).endLine();
      case EXISTS -> flags(command, returned, false, out.put("EX")).endLine();
      default -> out.put(command.status.textLine).endLine();
    }
  }

  private ReplyWriter flags(KeyCommand command, String returned, boolean created, ReplyWriter out) {
    ReplyOptions options = command.options;
    long expirySeconds = command.oldExpirySeconds;
    for (int at = 0; at < options.metaFlagsBytes; ) {
      byte flag = options.metaFlags[at++];
      if (flag == 'T' || (flag == 'N' && created)) {
        expirySeconds = flag == 'T' ? command.newExpirySeconds : command.createExpirySeconds;
      } else if (flag == 'O') {
        at = opaque(options.metaFlags, at, out.put(" O"));
      } else if (returned.indexOf(flag) >= 0) {
        token(command, flag, expirySeconds, out.put(' ').put(flag));
      }
    }
    return out;
  }

  private void token(KeyCommand command, byte flag, long expirySeconds, ReplyWriter out) {
    boolean base64 = command.options.base64;
    switch (flag) {
      case 'k' -> key(command.key(), command.keyBytes(), base64, out).put(base64 ? " b" : "");
      case 'c' -> out.number(command.cas);
      case 's' -> out.number(command.valueBytes);
      case 't' -> timeToLive(expirySeconds, out);
      case 'f' -> out.number(Integer.toUnsignedLong(((GetCommand) command).flags));
      case 'h' -> out.put(((GetCommand) command).wasHit ? '1' : '0');
      default -> out.put('0');
    }
  }

  private void timeToLive(long expirySeconds, ReplyWriter out) {
    if (expirySeconds == 0) {
      out.put("-1");
    } else {
      out.number(Math.max(0, expirySeconds - connection.nowSeconds()));
    }
  }

  /** Writes the token that starts here, and returns the position after its space. */
  private static int opaque(byte[] flags, int start, ReplyWriter out) {
    int at = start;
    while (flags[at] != ' ') {
      out.put(flags[at++]);
    }
    return at + 1;
  }
}
