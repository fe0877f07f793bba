package io.slabwise.server.memcached;

import static io.slabwise.kvcache.engine.Request.MAX_KEY_BYTES;

import io.slabwise.server.memcached.command.ArithmeticCommand;
import io.slabwise.server.memcached.command.CommandPipeline;
import io.slabwise.server.memcached.command.GetCommand;
import io.slabwise.server.memcached.command.KeyCommand;
import io.slabwise.server.memcached.command.SetCommand;
import io.slabwise.server.memcached.command.SetCommand.SetMode;
import io.slabwise.server.transport.ClientConnection;
import io.slabwise.server.transport.ClientProtocol.RequestParser;

/**
 * Parses the text protocol: finds its lines, reads the classic commands on items, and hands the
 * other lines on. The keys of a get are read one at a time, so its line can have any length.
 */
final class TextParser extends LineParser implements RequestParser {
  /** Unless it is sending a get, a client that sends more with no newline is disconnected. */
  private static final int MAX_UNFINISHED_LINE_BYTES = 2048;

  private static final int MAX_LINE_BYTES = 16 << 10;
  private static final int MIN_LINE_BYTES = 4;
  private static final int MAX_DELETE_WORDS = 4;

  private final MetaParser metaParser;
  private final AdminParser adminParser;
  private boolean mayGiveCommands;

  // The get, gets, gat or gats that is being read.
  private boolean isInKeyList;
  private boolean listHasKeys;
  private boolean listHadError;
  private boolean listWantsCas;
  private long listExpirySeconds;

  TextParser(
      ClientConnection connection,
      TokenizedLine line,
      MetaFlags metaFlags,
      CommandPipeline pipeline,
      AdminService admin) {
    super(connection, line, pipeline, new TextReplies());
    this.metaParser = new MetaParser(connection, line, metaFlags, pipeline);
    this.adminParser = new AdminParser(connection, line, pipeline, admin);
    this.mayGiveCommands = !admin.requiresLogin();
  }

  @Override
  public boolean isInsideRequest() {
    return isInKeyList;
  }

  @Override
  public int parse(int start, int end) {
    if (isInKeyList) {
      return nextKey(start, end);
    }
    int limit = Math.min(end, start + MAX_LINE_BYTES);
    int newline = input.find('\n', start, limit);
    if (newline == limit && end - start <= MAX_UNFINISHED_LINE_BYTES) {
      return connection.awaitBytes(start, end - start + 1);
    }
    int textEnd = input.endOfText(start, newline);
    int verbEnd = input.find(' ', start, textEnd);
    TextVerb verb = TextVerb.of(input.pack(start, verbEnd));
    if (verb.takesKeyList() && mayGiveCommands) {
      return nextKey(beginKeyList(verb, start, verbEnd, textEnd), end);
    }
    if (newline == limit) {
      connection.closeAfterReplies();
      return end;
    }
    line.split(start, textEnd);
    int next = newline + 1;
    if (!mayGiveCommands) {
      int after = adminParser.parseLogin(start, next, end);
      mayGiveCommands = adminParser.isLoggedIn();
      return after;
    }
    if (line.words() < verb.minWords || next - start < MIN_LINE_BYTES) {
      say(BAD_FORMAT);
      return next;
    }
    return dispatch(verb, start, next, end);
  }

  private int dispatch(TextVerb verb, int start, int next, int end) {
    switch (verb) {
      case SET, ADD, REPLACE, APPEND, PREPEND, CAS -> {
        return store(verb, start, next, end);
      }
      case MG, MS, MD, MA, ME, MN -> {
        return metaParser.parse(verb, start, next, end);
      }
      case DELETE, INCR, DECR, TOUCH -> change(verb);
      default -> adminParser.parse();
    }
    return next;
  }

  /** Checks as much of the line as has arrived, and returns where its keys start. */
  private int beginKeyList(TextVerb verb, int start, int verbEnd, int textEnd) {
    isInKeyList = true;
    listHasKeys = false;
    listHadError = false;
    listWantsCas = verb == TextVerb.GETS || verb == TextVerb.GATS;
    listExpirySeconds = KeyCommand.UNSET;
    int keysStart = verb.touchesKeyList() ? readListExptime(start, textEnd) : verbEnd;
    if (!listHadError && textEnd - keysStart > MAX_KEY_BYTES && hasLongKey(keysStart, textEnd)) {
      failList(BAD_FORMAT);
    }
    return keysStart;
  }

  /** Submits the get of one key. After an error it drops the rest of the line. */
  private int nextKey(int start, int end) {
    if (listHadError) {
      int newline = input.find('\n', start, end);
      isInKeyList = newline == end;
      return Math.min(newline + 1, end);
    }
    int keyStart = input.skipSpaces(start, end);
    // Room for the longest key and a line end.
    int limit = Math.min(end, keyStart + MAX_KEY_BYTES + 2);
    int newline = input.find('\n', keyStart, limit);
    int stop = input.find(' ', keyStart, newline);
    if (stop == end && end - keyStart < MAX_KEY_BYTES + 2) {
      return connection.awaitBytes(keyStart, end - keyStart + 1);
    }
    boolean endsLine = stop == newline;
    int keyBytes = (endsLine ? input.endOfText(keyStart, stop) : stop) - keyStart;
    if (keyBytes > MAX_KEY_BYTES) {
      failList(BAD_FORMAT);
      return stop;
    }
    isInKeyList = !endsLine;
    if (keyBytes > 0) {
      get(keyStart, keyBytes);
    } else {
      say(listHasKeys ? "END" : BAD_FORMAT);
    }
    return stop + 1;
  }

  private void get(int keyStart, int keyBytes) {
    listHasKeys = true;
    GetCommand get = pipeline.newGet();
    get.setKey(input.bytes, keyStart, keyBytes);
    get.wantsValue = true;
    get.newExpirySeconds = listExpirySeconds;
    get.options.withCas = listWantsCas;
    get.options.endsList = !isInKeyList;
    pipeline.submit(get, replies);
  }

  private int readListExptime(int start, int textEnd) {
    line.split(start, textEnd);
    if (line.words() < TextVerb.GAT.minWords) {
      failList(BAD_FORMAT);
    } else if (line.readInt(1, 0)) {
      listExpirySeconds = ExpiryTimes.of(line.number(), connection);
      return line.end(1);
    } else {
      failList(BAD_EXPTIME);
    }
    return start;
  }

  private boolean hasLongKey(int start, int end) {
    for (int at = start; at < end; ) {
      int stop = input.find(' ', at, end);
      if (stop - at > MAX_KEY_BYTES) {
        return true;
      }
      at = stop + 1;
    }
    return false;
  }

  private void failList(String error) {
    listHadError = true;
    say(error);
  }

  /** {@code VERB key flags exptime bytes [cas] [noreply]}, then the value and a line end. */
  private int store(TextVerb verb, int start, int next, int end) {
    if (!line.readSize(4)) {
      say(BAD_FORMAT);
      return next;
    }
    int valueBytes = (int) line.number();
    SetCommand set = pipeline.newSet();
    set.mode = modeOf(verb);
    set.options.quiet = line.endsWithNoreply();
    if (!readStoreArguments(set)) {
      pipeline.recycle(set);
      sayUnlessNoreply(BAD_FORMAT);
    } else if (set.fits(valueBytes)) {
      return submitWithValue(set, valueBytes, start, next, end);
    } else {
      set.refuseAsTooLarge(verb == TextVerb.SET);
      pipeline.submit(set, replies);
    }
    connection.skipBytes(valueBytes + 2L);
    return next;
  }

  private boolean readStoreArguments(SetCommand set) {
    if (!line.hasValidKey() || !line.readLoosely(2, false)) {
      return false;
    }
    line.copyKeyTo(set);
    set.flags = (int) line.number();
    if (!line.readLoosely(3, true)) {
      return false;
    }
    set.newExpirySeconds = ExpiryTimes.of(line.number(), connection);
    if (set.mode != SetMode.CAS) {
      return true;
    }
    boolean valid = line.readUnsignedLong(5, 0);
    set.comparedCas = line.number();
    return valid;
  }

  /** {@code VERB key [argument] [noreply]}. Old clients give a delete a time, which is ignored. */
  private void change(TextVerb verb) {
    if (!line.hasValidKey() || (verb == TextVerb.DELETE && line.words() > MAX_DELETE_WORDS)) {
      sayUnlessNoreply(BAD_FORMAT);
    } else if (verb == TextVerb.DELETE) {
      submit(pipeline.newDelete());
    } else if (verb == TextVerb.TOUCH) {
      touch();
    } else {
      count(verb);
    }
  }

  private void touch() {
    if (line.readInt(2, 0)) {
      GetCommand get = pipeline.newGet();
      get.newExpirySeconds = ExpiryTimes.of(line.number(), connection);
      submit(get);
    } else {
      sayUnlessNoreply(BAD_EXPTIME);
    }
  }

  private void count(TextVerb verb) {
    if (line.readUnsignedLong(2, 0)) {
      ArithmeticCommand arithmetic = pipeline.newArithmetic();
      arithmetic.decrements = verb == TextVerb.DECR;
      arithmetic.delta = line.number();
      submit(arithmetic);
    } else {
      sayUnlessNoreply("CLIENT_ERROR invalid numeric delta argument");
    }
  }

  private void submit(KeyCommand command) {
    line.copyKeyTo(command);
    command.options.quiet = line.endsWithNoreply();
    pipeline.submit(command, replies);
  }

  private static SetMode modeOf(TextVerb verb) {
    return switch (verb) {
      case ADD -> SetMode.ADD;
      case REPLACE -> SetMode.REPLACE;
      case APPEND -> SetMode.APPEND;
      case PREPEND -> SetMode.PREPEND;
      case CAS -> SetMode.CAS;
      default -> SetMode.SET;
    };
  }
}
