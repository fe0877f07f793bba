package io.slabwise.server.protocol;

import static io.slabwise.server.protocol.TextReplies.BAD_FORMAT;

import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.server.command.Arithmetic;
import io.slabwise.server.command.Fetch;
import io.slabwise.server.command.KeyCommand;
import io.slabwise.server.command.Remove;
import io.slabwise.server.command.Store;
import io.slabwise.server.command.Workbench;
import org.jspecify.annotations.Nullable;

/** The meta commands, which share a connection with the classic text ones. */
final class MetaParser {
  private static final String LONG_OPAQUE = "CLIENT_ERROR opaque token too long";

  private final Conversation conversation;
  private final Workbench bench;
  private final Line line;
  private final MetaFlags flags;
  private final TextReplies text;
  private final MetaReplies replies;

  MetaParser(Conversation conversation, TextReplies text) {
    this.conversation = conversation;
    this.bench = conversation.bench;
    this.line = conversation.window.line;
    this.flags = conversation.window.metaFlags;
    this.text = text;
    this.replies = new MetaReplies(bench, text);
  }

  /** The window's line runs from {@code start} to {@code next}; returns as a parser does. */
  int parse(Verb verb, int start, int next, int end) {
    if (verb == Verb.MN) {
      text.say("MN");
    } else if (!flags.looksLikeFlags(verb.minWords) || (verb == Verb.MS && !line.readSize(2))) {
      text.say(BAD_FORMAT);
    } else if (verb == Verb.MS) {
      return store((int) line.number(), start, next, end);
    } else {
      String error = verb == Verb.ME ? inspect() : verb == Verb.MA ? count() : fetchOrRemove(verb);
      if (error != null) {
        text.say(error);
      }
    }
    return next;
  }

  /** Like the other commands' methods, it returns the error to reply with, or null. */
  private @Nullable String fetchOrRemove(Verb verb) {
    String error = flags.read(2);
    if (error != null || flags.hasLongOpaque()) {
      return error != null ? error : LONG_OPAQUE;
    }
    conversation.submit(verb == Verb.MG ? newFetch() : newRemove(), replies);
    return null;
  }

  private Fetch newFetch() {
    Fetch fetch = fill(bench.newFetch());
    fetch.wantsValue = flags.has('v');
    fetch.peeks = flags.has('u');
    fetch.offersRefill = true;
    fetch.refillBeforeSeconds = bench.expirySeconds(flags.number('R', 0));
    fetch.refillSeesTouch = flags.inOrder('T', 'R');

    return fetch;
  }

  private Remove newRemove() {
    Remove remove = fill(bench.newRemove());
    remove.invalidates = flags.has('I');
    remove.empties = flags.has('x');
    remove.flags = (int) flags.number('F', 0);
    return remove;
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
    Arithmetic arithmetic = fill(bench.newArithmetic());
    arithmetic.compareUnlessZero(flags.number('C', 0));
    arithmetic.decrements = mode == 'D' || mode == '-';
    arithmetic.delta = flags.number('D', 1);
    arithmetic.initial = flags.number('J', 0);

    conversation.submit(arithmetic, replies);
    return null;
  }

  /** Of its flags only a first one of {@code b} counts. */
  private @Nullable String inspect() {
    boolean base64 = line.text(2).equals("b");
    line.split(line.start(0), line.end(base64 ? 2 : 1));
    if (flags.read(2) != null) {
      return BAD_FORMAT;
    }
    Fetch fetch = fill(bench.newFetch());
    fetch.peeks = true;
    fetch.inspects = true;
    conversation.submit(fetch, replies);
    return null;
  }

  private int store(int valueBytes, int start, int next, int end) {
    String error = flags.read(3);
    Store.Mode mode = error == null ? storeMode() : null;
    if (mode == null) {
      text.say(error != null ? error : "CLIENT_ERROR invalid mode for ms M token");
      conversation.ignoredBytes = valueBytes + 2L;
      return next;
    }
    Store store = fill(bench.newStore());
    store.mode = mode;
    store.flags = (int) flags.number('F', 0);
    store.acceptsOldCas = flags.has('I');
    if (!store.fits(valueBytes)) {
      store.refuseAsTooLarge(true);
      conversation.submit(store, replies);
    } else if (flags.hasLongOpaque()) {
      bench.discard(store);
      text.say(LONG_OPAQUE);
    } else {
      return storeValue(store, valueBytes, start, next, end);
    }
    conversation.ignoredBytes = valueBytes + 2L;
    return next;
  }

  private int storeValue(Store store, int valueBytes, int start, int next, int end) {
    int after = next + valueBytes + 2;
    if (after <= end && conversation.window.hasLineEndAt(next + valueBytes)) {
      store.setValue(conversation.window.bytes, next, valueBytes);
      conversation.submit(store, replies);
      return after;
    }
    bench.discard(store);
    if (after > end) {
      return conversation.await(start, after - start);
    }
    text.say(TextReplies.BAD_CHUNK);
    return after;
  }

  private Store.@Nullable Mode storeMode() {
    return switch (flags.mode('S')) {
      case 'S' -> flags.has('C') ? Store.Mode.CAS : Store.Mode.SET;
      case 'R' -> flags.has('C') ? Store.Mode.CAS : Store.Mode.REPLACE;
      case 'E' -> Store.Mode.ADD;
      case 'A' -> Store.Mode.APPEND;
      case 'P' -> Store.Mode.PREPEND;
      default -> null;
    };
  }

  /** Fills in what the flags mean to every command. */
  private <T extends KeyCommand> T fill(T command) {
    flags.copyKeyTo(command);
    flags.copyTo(command.echo);
    command.newExpirySeconds = expirySeconds('T');
    command.createExpirySeconds = expirySeconds('N');
    command.touchesCreated = flags.inOrder('N', 'T');
    command.comparesCas = flags.has('C');
    command.comparedCas = flags.number('C', 0);
    command.newCas = flags.number('E', ItemDraft.NEW_CAS);
    return command;
  }

  private long expirySeconds(char flag) {
    return flags.has(flag) ? bench.expirySeconds(flags.number(flag, 0)) : KeyCommand.UNSET;
  }
}
