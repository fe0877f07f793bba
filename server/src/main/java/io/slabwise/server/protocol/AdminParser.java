package io.slabwise.server.protocol;

import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.server.command.Dump;
import io.slabwise.server.command.Flush;
import io.slabwise.server.command.ReplyWriter;
import io.slabwise.server.command.Report;
import io.slabwise.server.command.Workbench;
import io.slabwise.server.stats.Counter;
import java.util.List;

/**
 * The text commands that concern the server and not one item. They are rare, so they use strings.
 */
final class AdminParser {
  private final Conversation conversation;
  private final Host host;
  private final Workbench bench;
  private final Line line;
  private final TextReplies replies;

  AdminParser(Conversation conversation, TextReplies replies) {
    this.conversation = conversation;
    this.host = conversation.host;
    this.bench = conversation.bench;
    this.line = conversation.window.line;
    this.replies = replies;
  }

  /** Parses the window's line. */
  void parse() {
    switch (line.text(0)) {
      case "version" -> replies.say("VERSION " + Host.VERSION);
      case "quit" -> conversation.ended = true;
      case "stats" -> stats(line.text(1));
      case "flush_all" -> flush();
      case "verbosity" -> verbosity();
      case "lru_crawler" -> crawl();
      case "watch" -> replies.say("CLIENT_ERROR watch commands not allowed");
      case "shutdown" -> replies.sayUnlessNoreply("SERVER_ERROR: shutdown not enabled");
      default -> unknown();
    }
  }

  private void stats(String group) {
    if (group.equals("reset")) {
      conversation.submit(new Report(bench, this::resetStats), replies);
    } else if (group.equals("detail") || group.equals("cachedump")) {
      replies.say("CLIENT_ERROR stats " + group + " not allowed");
    } else if (host.hasStats(group)) {
      conversation.submit(new Report(bench, out -> writeStats(group, out)), replies);
    } else {
      replies.say("ERROR");
    }
  }

  private void resetStats(ReplyWriter out) {
    host.resetStats();
    out.put("RESET").endLine();
  }

  private void writeStats(String group, ReplyWriter out) {
    host.stats(group).forEach((name, value) -> out.put("STAT " + name + " " + value).endLine());
    out.put("END").endLine();
  }

  private void flush() {
    bench.stats.count(Counter.CMD_FLUSH);
    boolean quiet = line.endsWithNoreply();
    boolean delayed = line.words() > (quiet ? 2 : 1);
    if (!host.allowsFlush()) {
      replies.sayUnlessNoreply("CLIENT_ERROR flush_all not allowed");
    } else if (delayed && !line.readInt(1, 0)) {
      replies.sayUnlessNoreply(TextReplies.BAD_EXPTIME);
    } else {
      var flush = new Flush(bench, delayed ? bench.expirySeconds(line.number()) : 0);
      flush.echo.quiet = quiet;
      conversation.submit(flush, replies);
    }
  }

  private void verbosity() {
    if (line.readUnsignedInt(1, 0)) {
      host.setVerbosity((int) Math.min(2, line.number()));
      replies.sayUnlessNoreply("OK");
    } else {
      replies.sayUnlessNoreply(TextReplies.BAD_FORMAT);
    }
  }

  /** All items count as memcached's slab class 1. */
  private void crawl() {
    boolean keysOnly = line.text(1).equals("mgdump");
    String lastLine = keysOnly ? "EN" : "END";
    String classes = line.text(2);
    if (line.words() != 3 || !(keysOnly || line.text(1).equals("metadump"))) {
      replies.sayUnlessNoreply("ERROR");
    } else if (classes.equals("all")
        || classes.equals("hash")
        || List.of(classes.split(",", -1)).contains("1")) {
      Dump.Format format = keysOnly ? AdminParser::writeKey : AdminParser::writeMetadata;
      conversation.submit(new Dump(bench, format, lastLine), replies);
    } else {
      replies.say(classes.matches("[0-9,]+") ? lastLine : "BADCLASS invalid class id");
    }
  }

  /** A web page can make a browser send a request here, and its body must not run as commands. */
  private void unknown() {
    if (line.words() > 1 && line.text(line.words() - 1).startsWith("HTTP/")) {
      conversation.ended = true;
    } else {
      replies.sayUnlessNoreply("ERROR");
    }
  }

  private static void writeMetadata(byte[] key, int keyBytes, ItemView item, ReplyWriter out) {
    out.put("key=").percentEncoded(key, keyBytes).put(" exp=");
    if (item.expirySeconds() == 0) {
      out.put("-1");
    } else {
      out.number(item.expirySeconds());
    }
    long itemBytes = Workbench.itemBytes(keyBytes, item.flags(), item.valueBytes());
    MetaReplies.details(item.cas(), item.wasHit(), itemBytes, out);
    out.put(" flags=").number(Integer.toUnsignedLong(item.flags())).put(" \n");
  }

  private static void writeKey(byte[] key, int keyBytes, ItemView item, ReplyWriter out) {
    boolean printable = true;
    for (int i = 0; i < keyBytes; i++) {
      printable &= key[i] > ' ' && key[i] <= '~';
    }
    MetaReplies.key(key, keyBytes, !printable, out.put("mg "));
    out.endLine();
  }
}
