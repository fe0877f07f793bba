package io.slabwise.server.memcached;

import static io.slabwise.server.memcached.TextReplies.BAD_FORMAT;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.server.memcached.command.ArithmeticCommand;
import io.slabwise.server.memcached.command.CommandPipeline;
import io.slabwise.server.memcached.command.DeleteCommand;
import io.slabwise.server.memcached.command.GetCommand;
import io.slabwise.server.memcached.command.KeyCommand;
import io.slabwise.server.memcached.command.SetCommand;
import io.slabwise.server.memcached.command.SetCommand.SetMode;
import io.slabwise.server.memcached.command.SpareCommands;
import io.slabwise.server.transport.ClientConnection;
import org.jspecify.annotations.Nullable;

/** Parses the meta commands, which share a connection with the classic text ones. */
final class MetaParser {
  private static final String LONG_OPAQUE = "CLIENT_ERROR opaque token too long";

  private final ClientConnection connection;
  private final TokenizedLine line;
  private final CommandPipeline pipeline;
  private final MetaFlags flags;
  private final SpareCommands spares;
  private final MetaReplies replies;

  MetaParser(
      ClientConnection connection,
      TokenizedLine line,
      MetaFlags flags,
      CommandPipeline pipeline,
      SpareCommands spares) {
    this.connection = connection;
    this.line = line;
    this.pipeline = pipeline;
    this.flags = flags;
    this.spares = spares;
    this.replies = new MetaReplies(connection, pipeline, spares, line);
  }

  /** Parses the line from {@code start} to {@code next}, and returns where parsing goes on. */
  int parse(TextVerb verb, int start, int next, int end) {
    if (verb == TextVerb.MN) {
      replies.say("MN");
    } else if (!flags.looksLikeFlags(verb.minWords) || (verb == TextVerb.MS && !line.readSize(2))) {
      replies.say(BAD_FORMAT);
    } else if (verb == TextVerb.MS) {
      return store((int) line.number(), start, next, end);
    } else {
      String error =
          verb == TextVerb.ME ? inspect() : verb == TextVerb.MA ? count() : getOrDelete(verb);
      if (error != null) {
        replies.say(error);
      }
    }
    return next;
  }

  /** Submits {@code mg} or {@code md}. This and the next methods return an error line, or null. */
  private @Nullable String getOrDelete(TextVerb verb) {
    String error = flags.read(2);
    if (error != null || flags.hasLongOpaque()) {
      return error != null ? error : LONG_OPAQUE;
    }
    pipeline.submit(verb == TextVerb.MG ? newGet() : newDelete(), replies);
    return null;
  }

  private GetCommand newGet() {
    GetCommand get = fill(spares.gets().take());
    get.wantsValue = flags.has('v');
    get.peeks = flags.has('u');
    get.offersRefill = true;
    get.refillBeforeSeconds = ExpiryTimes.unixSeconds(flags.number('R', 0), connection);
    get.refillSeesTouch = flags.inOrder('T', 'R');
    return get;
  }

  private DeleteCommand newDelete() {
    DeleteCommand delete = fill(spares.deletes().take());
    delete.invalidates = flags.has('I');
    delete.empties = flags.has('x');
    delete.flags = (int) flags.number('F', 0);
    return delete;
  }

  private @Nullable String count() {
    if (flags.read(2) != null) {
      return "CLIENT_ERROR invalid or duplicate flag";
    }
    char mode = flags.mode('I');
    if ("I+D-".indexOf(mode) < 0) {
      return "CLIENT_ERROR invalid mode for ma M token";
    }
    if (flags.hasLongOpaque()) {
      return LONG_OPAQUE;
    }
    ArithmeticCommand arithmetic = fill(spares.arithmetics().take());
    arithmetic.compareUnlessZero(flags.number('C', 0));
    arithmetic.decrements = mode == 'D' || mode == '-';
    arithmetic.delta = flags.number('D', 1);
    arithmetic.initial = flags.number('J', 0);
    pipeline.submit(arithmetic, replies);
    return null;
  }

  /** {@code me}, which ignores every flag but a {@code b} right after the key. */
  private @Nullable String inspect() {
    boolean base64 = line.text(2).equals("b");
    line.split(line.start(0), line.end(base64 ? 2 : 1));
    if (flags.read(2) != null) {
      return BAD_FORMAT;
    }
    GetCommand get = fill(spares.gets().take());
    get.peeks = true;
    get.inspects = true;
    pipeline.submit(get, replies);
    return null;
  }

  private int store(int valueBytes, int start, int next, int end) {
    String error = flags.read(3);
    SetMode mode = error == null ? storeMode() : null;
    if (mode == null) {
      replies.say(error != null ? error : "CLIENT_ERROR invalid mode for ms M token");
      connection.skipBytes(valueBytes + 2L);
      return next;
    }
    SetCommand set = fill(spares.sets().take());
    set.mode = mode;
    set.flags = (int) flags.number('F', 0);
    set.acceptsOldCas = flags.has('I');
    if (!set.fits(valueBytes)) {
      set.refuseAsTooLarge(true);
      pipeline.submit(set, replies);
    } else if (flags.hasLongOpaque()) {
      set.recycle();
      replies.say(LONG_OPAQUE);
    } else {
      return storeValue(set, valueBytes, start, next, end);
    }
    connection.skipBytes(valueBytes + 2L);
    return next;
  }

  private int storeValue(SetCommand set, int valueBytes, int start, int next, int end) {
    int after = next + valueBytes + 2;
    if (after <= end && line.input().hasLineEndAt(next + valueBytes)) {
      set.setValue(line.input().bytes, next, valueBytes);
      pipeline.submit(set, replies);
      return after;
    }
    set.recycle();
    if (after > end) {
      return connection.awaitBytes(start, after - start);
    }
    replies.say(TextReplies.BAD_CHUNK);
    return after;
  }

  private @Nullable SetMode storeMode() {
    return switch (flags.mode('S')) {
      case 'S' -> flags.has('C') ? SetMode.CAS : SetMode.SET;
      case 'R' -> flags.has('C') ? SetMode.CAS : SetMode.REPLACE;
      case 'E' -> SetMode.ADD;
      case 'A' -> SetMode.APPEND;
      case 'P' -> SetMode.PREPEND;
      default -> null;
    };
  }

  /** Fills in what the flags mean to every command. */
  private <T extends KeyCommand> T fill(T command) {
    flags.copyKeyTo(command);
    flags.copyTo(command.options);
    command.newExpirySeconds = expirySeconds('T');
    command.createExpirySeconds = expirySeconds('N');
    command.touchesCreated = flags.inOrder('N', 'T');
    command.comparesCas = flags.has('C');
    command.comparedCas = flags.number('C', 0);
    command.newCas = flags.number('E', ItemDraft.NEW_CAS);
    return command;
  }

  private long expirySeconds(char flag) {
    return flags.has(flag)
        ? ExpiryTimes.unixSeconds(flags.number(flag, 0), connection)
        : KeyCommand.UNSET;
  }
}
