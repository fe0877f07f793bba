package io.slabwise.server.memcached;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.server.memcached.command.ArithmeticCommand;
import io.slabwise.server.memcached.command.CommandPipeline;
import io.slabwise.server.memcached.command.DeleteCommand;
import io.slabwise.server.memcached.command.GetCommand;
import io.slabwise.server.memcached.command.KeyCommand;
import io.slabwise.server.memcached.command.SetCommand;
import io.slabwise.server.memcached.command.SetCommand.SetMode;
import io.slabwise.server.transport.ClientConnection;
import org.jspecify.annotations.Nullable;

/** Parses the meta commands, which share a connection with the classic text ones. */
final class MetaParser extends LineParser {
  private static final String LONG_OPAQUE = "CLIENT_ERROR opaque token too long";

  private final MetaFlags flags;

  MetaParser(
      ClientConnection connection, TokenizedLine line, MetaFlags flags, CommandPipeline pipeline) {
    super(connection, line, pipeline, new MetaReplies(connection));
    this.flags = flags;
  }

  /** Parses the line from {@code start} to {@code next}, and returns where parsing goes on. */
  int parse(TextVerb verb, int start, int next, int end) {
    if (verb == TextVerb.MN) {
      say("MN");
    } else if (!flags.looksLikeFlags(verb.minWords) || (verb == TextVerb.MS && !line.readSize(2))) {
      say(BAD_FORMAT);
    } else if (verb == TextVerb.MS) {
      return store((int) line.number(), start, next, end);
    } else if (verb == TextVerb.ME) {
      inspect();
    } else if (verb == TextVerb.MA) {
      count();
    } else {
      getOrDelete(verb);
    }
    return next;
  }

  private void getOrDelete(TextVerb verb) {
    String error = flags.read(2);
    if (error != null || flags.hasLongOpaque()) {
      say(error != null ? error : LONG_OPAQUE);
    } else {
      pipeline.submit(verb == TextVerb.MG ? newGet() : newDelete(), replies);
    }
  }

  private GetCommand newGet() {
    GetCommand get = fill(pipeline.newGet());
    get.wantsValue = flags.has('v');
    get.peeks = flags.has('u');
    get.offersRefill = true;
    get.refillBeforeSeconds = ExpiryTimes.of(flags.number('R', 0), connection);
    get.refillSeesTouch = flags.inOrder('T', 'R');
    return get;
  }

  private DeleteCommand newDelete() {
    DeleteCommand delete = fill(pipeline.newDelete());
    delete.invalidates = flags.has('I');
    delete.empties = flags.has('x');
    delete.flags = (int) flags.number('F', 0);
    return delete;
  }

  private void count() {
    if (flags.read(2) != null) {
      say("CLIENT_ERROR invalid or duplicate flag");
    } else if ("I+D-".indexOf(flags.mode('I')) < 0) {
      say("CLIENT_ERROR invalid mode for ma M token");
    } else if (flags.hasLongOpaque()) {
      say(LONG_OPAQUE);
    } else {
      ArithmeticCommand arithmetic = fill(pipeline.newArithmetic());
      arithmetic.compareUnlessZero(flags.number('C', 0));
      arithmetic.decrements = "D-".indexOf(flags.mode('I')) >= 0;
      arithmetic.delta = flags.number('D', 1);
      arithmetic.initial = flags.number('J', 0);
      pipeline.submit(arithmetic, replies);
    }
  }

  /** {@code me}, which ignores every flag but a {@code b} right after the key. */
  private void inspect() {
    boolean base64 = line.text(2).equals("b");
    line.split(line.start(0), line.end(base64 ? 2 : 1));
    if (flags.read(2) != null) {
      say(BAD_FORMAT);
    } else {
      GetCommand get = fill(pipeline.newGet());
      get.peeks = true;
      get.inspects = true;
      pipeline.submit(get, replies);
    }
  }

  private int store(int valueBytes, int start, int next, int end) {
    String error = flags.read(3);
    SetMode mode = error == null ? storeMode() : null;
    if (mode == null) {
      say(error != null ? error : "CLIENT_ERROR invalid mode for ms M token");
      connection.skipBytes(valueBytes + 2L);
      return next;
    }
    SetCommand set = fill(pipeline.newSet());
    set.mode = mode;
    set.flags = (int) flags.number('F', 0);
    set.acceptsOldCas = flags.has('I');
    if (!set.fits(valueBytes)) {
      set.refuseAsTooLarge(true);
      pipeline.submit(set, replies);
    } else if (flags.hasLongOpaque()) {
      pipeline.recycle(set);
      say(LONG_OPAQUE);
    } else {
      return submitWithValue(set, valueBytes, start, next, end);
    }
    connection.skipBytes(valueBytes + 2L);
    return next;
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
    flags.copyTo(command);
    command.newExpirySeconds = expirySeconds('T');
    command.createExpirySeconds = expirySeconds('N');
    command.touchesCreated = flags.inOrder('N', 'T');
    command.comparesCas = flags.has('C');
    command.comparedCas = flags.number('C', 0);
    command.newCas = flags.number('E', ItemDraft.NEW_CAS);
    return command;
  }

  private long expirySeconds(char flag) {
    return flags.has(flag) ? ExpiryTimes.of(flags.number(flag, 0), connection) : KeyCommand.UNSET;
  }
}
