package io.slabwise.server.memcached;

import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.server.memcached.command.CommandPipeline;
import io.slabwise.server.memcached.command.CommandStatus;
import io.slabwise.server.memcached.command.FlushCommand;
import io.slabwise.server.memcached.command.ItemListCommand;
import io.slabwise.server.memcached.command.ItemListCommand.ItemLineWriter;
import io.slabwise.server.memcached.command.ReplyWriter;
import io.slabwise.server.memcached.command.SetCommand;
import io.slabwise.server.memcached.command.StatsCommand;
import io.slabwise.server.transport.ClientConnection;
import java.util.List;

/** Parses the text commands that are not about one item. They are rare, so it may allocate. */
final class AdminParser extends LineParser {
  private static final int MIN_LOGIN_LINE_BYTES = 7;
  private static final int MAX_TOKEN_BYTES = 16 << 10;

  private final AdminService admin;
  private boolean isLoggedIn;

  AdminParser(
      ClientConnection connection,
      TokenizedLine line,
      CommandPipeline pipeline,
      AdminService admin) {
    super(connection, line, pipeline, new TextReplies());
    this.admin = admin;
  }

  /** Parses the tokenized line. */
  void parse() {
    switch (line.text(0)) {
      case "version" -> say("VERSION " + StatsReport.VERSION);
      case "quit" -> connection.closeAfterReplies();
      case "stats" -> stats(line.text(1));
      case "flush_all" -> flush();
      case "verbosity" -> verbosity();
      case "lru_crawler" -> crawl();
      case "watch" -> say("CLIENT_ERROR watch commands not allowed");
      case "shutdown" -> sayUnlessNoreply("SERVER_ERROR: shutdown not enabled");
      default -> unknown();
    }
  }

  boolean isLoggedIn() {
    return isLoggedIn;
  }

  /**
   * The only request that a client may make before it has logged in: a {@code set} of any key,
   * whose value is a user, a space and a password. Its line runs from {@code start} to {@code
   * next}.
   */
  int parseLogin(int start, int next, int end) {
    if (next - start < MIN_LOGIN_LINE_BYTES) {
      connection.closeAfterReplies();
    } else if (!line.text(0).equals("set") || !line.readUnsignedInt(4, 0)) {
      say("CLIENT_ERROR unauthenticated");
    } else if (line.number() > MAX_TOKEN_BYTES) {
      say("CLIENT_ERROR auth token too long");
    } else {
      int tokenEnd = next + (int) line.number();
      if (tokenEnd + 2 > end) {
        return connection.awaitBytes(start, tokenEnd + 2 - start);
      }
      say(
          input.hasLineEndAt(tokenEnd)
              ? authenticate(input.text(next, tokenEnd))
              : "CLIENT_ERROR bad command line termination");
      return tokenEnd + 2;
    }
    return next;
  }

  private String authenticate(String token) {
    int space = token.indexOf(' ');
    if (space < 0) {
      return "CLIENT_ERROR bad authentication token format";
    }
    isLoggedIn = admin.logIn(token.substring(0, space), token.substring(space + 1));
    return isLoggedIn ? "STORED" : CommandStatus.AUTH_FAILURE.textLine;
  }

  private void stats(String group) {
    var figures = admin.stats(group);
    if (group.equals("detail") || group.equals("cachedump")) {
      say("CLIENT_ERROR stats " + group + " not allowed");
    } else if (figures != null) {
      String lastLine = group.equals("reset") ? "RESET" : "END";
      pipeline.submit(
          new StatsCommand(connection.output().newSibling(), figures, lastLine), replies);
    } else {
      say("ERROR");
    }
  }

  private void flush() {
    boolean quiet = line.endsWithNoreply();
    boolean delayed = line.words() > (quiet ? 2 : 1);
    if (!admin.admitFlush()) {
      sayUnlessNoreply("CLIENT_ERROR flush_all not allowed");
    } else if (delayed && !line.readInt(1, 0)) {
      sayUnlessNoreply(BAD_EXPTIME);
    } else {
      long atSeconds = delayed ? ExpiryTimes.of(line.number(), connection) : 0;
      var flush = new FlushCommand(connection.output().newSibling(), atSeconds, "OK");
      flush.options.quiet = quiet;
      pipeline.submit(flush, replies);
    }
  }

  private void verbosity() {
    if (line.readUnsignedInt(1, 0)) {
      admin.verbosity().set((int) Math.min(2, line.number()));
      sayUnlessNoreply("OK");
    } else {
      sayUnlessNoreply(BAD_FORMAT);
    }
  }

  /** All items count as memcached's slab class 1. */
  private void crawl() {
    boolean keysOnly = line.text(1).equals("mgdump");
    String lastLine = keysOnly ? "EN" : "END";
    String classes = line.text(2);
    if (line.words() != 3 || !(keysOnly || line.text(1).equals("metadump"))) {
      sayUnlessNoreply("ERROR");
    } else if (classes.equals("all")
        || classes.equals("hash")
        || List.of(classes.split(",", -1)).contains("1")) {
      ItemLineWriter lines = keysOnly ? AdminParser::writeKey : this::writeMetadata;
      pipeline.submit(
          new ItemListCommand(connection.output().newSibling(), lines, lastLine), replies);
    } else {
      say(classes.matches("[0-9,]+") ? lastLine : "BADCLASS invalid class id");
    }
  }

  /** A web page can make a browser send a request here, and its body must not run as commands. */
  private void unknown() {
    if (line.words() > 1 && line.text(line.words() - 1).startsWith("HTTP/")) {
      connection.closeAfterReplies();
    } else {
      sayUnlessNoreply("ERROR");
    }
  }

  private void writeMetadata(byte[] key, int keyBytes, ItemView item, ReplyWriter out) {
    out.put("key=").percentEncoded(key, keyBytes).put(" exp=");
    if (item.expirySeconds() == 0) {
      out.put("-1");
    } else {
      out.number(connection.clock().toUnix(item.expirySeconds()));
    }
    long itemBytes = SetCommand.itemBytes(keyBytes, item.flags(), item.valueBytes());
    MetaReplies.details(item.cas(), item.wasHit(), itemBytes, out);
    out.put(" flags=").number(Integer.toUnsignedLong(item.flags())).put(" \n");
  }

  private static void writeKey(byte[] key, int keyBytes, ItemView item, ReplyWriter out) {
    boolean printable = true;
    for (int i = 0; i < keyBytes; i++) {
      printable &= key[i] > ' ' && key[i] <= '~';
    }
    MetaReplies.key(key, keyBytes, !printable, out.put("mg ")).put(printable ? "" : " b").endLine();
  }
}
