package io.slabwise.server.memcached;

import io.slabwise.kvcache.engine.Request;
import io.slabwise.server.memcached.command.ArithmeticCommand;
import io.slabwise.server.memcached.command.CommandPipeline;
import io.slabwise.server.memcached.command.CommandStatus;
import io.slabwise.server.memcached.command.DeleteCommand;
import io.slabwise.server.memcached.command.FixedReplyCommand;
import io.slabwise.server.memcached.command.FlushCommand;
import io.slabwise.server.memcached.command.GetCommand;
import io.slabwise.server.memcached.command.KeyCommand;
import io.slabwise.server.memcached.command.PipelinedCommand;
import io.slabwise.server.memcached.command.SetCommand;
import io.slabwise.server.memcached.command.SetCommand.SetMode;
import io.slabwise.server.memcached.command.StatsCommand;
import io.slabwise.server.transport.ClientConnection;
import io.slabwise.server.transport.ClientProtocol.RequestParser;
import io.slabwise.server.transport.buffer.ParseBuffer;
import java.nio.ByteBuffer;

/**
 * Parses the binary protocol. Numbers are big-endian, and the body is extras, key and value.
 *
 * <pre>
 * 0       1        2          4             5      6        8           12       16    24
 * | magic | opcode | keyBytes | extrasBytes | type | status | bodyBytes | opaque | cas | body
 * </pre>
 */
final class BinaryParser implements RequestParser {
  static final byte REQUEST_MAGIC = (byte) 0x80;

  private static final int HEADER_BYTES = 24;
  private static final long MAX_BODY_BYTES = 1 << 30;
  private static final int MAX_SASL_BYTES = 16 << 10;

  /** As a counter's expiry time: do not create it. */
  private static final long NO_CREATION = 0xffff_ffffL;

  private final ClientConnection connection;
  private final ParseBuffer input;
  private final ByteBuffer in;
  private final CommandPipeline pipeline;
  private final AdminService admin;
  private final BinaryReplies replies = new BinaryReplies();
  private boolean authenticated;

  // The request being parsed.
  private int code;
  private BinaryOpcode opcode = BinaryOpcode.UNKNOWN;
  private int opaque;
  private long cas;
  private int extrasStart;
  private int keyStart;
  private int valueStart;

  BinaryParser(
      ClientConnection connection,
      ParseBuffer input,
      CommandPipeline pipeline,
      AdminService admin) {
    this.connection = connection;
    this.input = input;
    this.in = input.bytes;
    this.pipeline = pipeline;
    this.admin = admin;
    this.authenticated = !admin.requiresLogin();
  }

  @Override
  public int parse(int start, int end) {
    if (end - start < HEADER_BYTES) {
      return connection.awaitBytes(start, HEADER_BYTES);
    }
    if (in.get(start) != REQUEST_MAGIC) {
      connection.closeAfterReplies();
      return end;
    }
    readHeader(start);
    long bodyBytes = unsignedInt(start + 8);
    long valueBytes = bodyBytes - (valueStart - extrasStart);
    CommandStatus fault = faultOf(bodyBytes, valueBytes);
    if (fault != CommandStatus.OK) {
      say(fault, "");
      connection.closeAfterReplies();
      return end;
    }
    if (opcode == BinaryOpcode.UNKNOWN || (opcode.isSasl() && !admin.requiresLogin())) {
      say(CommandStatus.UNKNOWN_COMMAND, "");
      connection.skipBytes(bodyBytes);
      return extrasStart;
    }
    if (valueStart > end) {
      return connection.awaitBytes(start, valueStart - start);
    }
    return dispatch(start, (int) valueBytes, end);
  }

  private void readHeader(int start) {
    code = in.get(start + 1) & 0xff;
    opcode = BinaryOpcode.of(code);
    opaque = (int) unsignedInt(start + 12);
    cas = Long.reverseBytes(in.getLong(start + 16));
    extrasStart = start + HEADER_BYTES;
    keyStart = extrasStart + (in.get(start + 4) & 0xff);
    valueStart = keyStart + Character.reverseBytes(in.getChar(start + 2));
  }

  /** The error for a header that is reason to close the connection, or OK. */
  private CommandStatus faultOf(long bodyBytes, long valueBytes) {
    if (valueBytes < 0) {
      return CommandStatus.UNKNOWN_COMMAND;
    }
    if (!authenticated && !opcode.isSasl() && opcode != BinaryOpcode.VERSION) {
      return CommandStatus.AUTH_FAILURE;
    }
    int keyBytes = valueStart - keyStart;
    boolean valid =
        bodyBytes <= MAX_BODY_BYTES
            && keyBytes <= Request.MAX_KEY_BYTES
            && (opcode == BinaryOpcode.UNKNOWN
                || opcode.allows(keyStart - extrasStart, keyBytes, valueBytes))
            && (!opcode.isSasl() || valueBytes <= MAX_SASL_BYTES);
    return valid ? CommandStatus.OK : CommandStatus.MALFORMED;
  }

  private int dispatch(int start, int valueBytes, int end) {
    switch (opcode) {
      case SET, ADD, REPLACE, APPEND, PREPEND -> {
        return store(start, valueBytes, end);
      }
      case SASL_AUTH, SASL_STEP -> {
        if (valueStart + valueBytes > end) {
          return connection.awaitBytes(start, valueStart + valueBytes - start);
        }
        authenticate(input.text(valueStart, valueStart + valueBytes));
      }
      case GET, GET_WITH_KEY, GAT, GAT_WITH_KEY, TOUCH -> get();
      case DELETE -> delete();
      case INCREMENT, DECREMENT -> count();
      case FLUSH -> flush();
      case STAT -> stats(input.text(keyStart, valueStart));
      case VERSION -> say(CommandStatus.OK, StatsReport.VERSION);
      case SASL_LIST -> say(CommandStatus.OK, "PLAIN");
      case QUIT -> {
        say(CommandStatus.OK, "");
        connection.closeAfterReplies();
      }
      default -> say(CommandStatus.OK, "");
    }
    return valueStart + valueBytes;
  }

  /** The extras of a touch are an expiry time. */
  private void get() {
    GetCommand get = keyed(pipeline.newGet());
    get.wantsValue = opcode != BinaryOpcode.TOUCH;
    if (keyStart > extrasStart) {
      get.newExpirySeconds = ExpiryTimes.of(unsignedInt(extrasStart), connection);
    }
    submit(get);
  }

  /** The extras, if any, are the flags and an expiry time. */
  private int store(int start, int valueBytes, int end) {
    SetCommand set = keyed(pipeline.newSet());
    set.compareUnlessZero(cas);
    set.mode = storeMode();
    if (keyStart > extrasStart) {
      set.flags = (int) unsignedInt(extrasStart);
      set.newExpirySeconds = ExpiryTimes.of(unsignedInt(extrasStart + 4), connection);
    }
    if (!set.fits(valueBytes)) {
      set.refuseAsTooLarge(opcode == BinaryOpcode.SET);
      submit(set);
      connection.skipBytes(valueBytes);
      return valueStart;
    }
    if (valueStart + valueBytes > end) {
      pipeline.recycle(set);
      return connection.awaitBytes(start, valueStart + valueBytes - start);
    }
    set.setValue(in, valueStart, valueBytes);
    submit(set);
    return valueStart + valueBytes;
  }

  private SetMode storeMode() {
    return switch (opcode) {
      case APPEND -> SetMode.APPEND;
      case PREPEND -> SetMode.PREPEND;
      case ADD -> cas == 0 ? SetMode.ADD : SetMode.CAS;
      case REPLACE -> cas == 0 ? SetMode.REPLACE : SetMode.CAS;
      default -> cas == 0 ? SetMode.SET : SetMode.CAS;
    };
  }

  private void delete() {
    DeleteCommand delete = keyed(pipeline.newDelete());
    delete.compareUnlessZero(cas);
    submit(delete);
  }

  /** The extras are the delta, the initial number and an expiry time. */
  private void count() {
    ArithmeticCommand arithmetic = keyed(pipeline.newArithmetic());
    arithmetic.compareUnlessZero(cas);
    arithmetic.decrements = opcode == BinaryOpcode.DECREMENT;
    arithmetic.delta = Long.reverseBytes(in.getLong(extrasStart));
    arithmetic.initial = Long.reverseBytes(in.getLong(extrasStart + 8));
    long exptime = unsignedInt(extrasStart + 16);
    if (exptime != NO_CREATION) {
      arithmetic.createExpirySeconds = ExpiryTimes.of(exptime, connection);
    }
    submit(arithmetic);
  }

  private void flush() {
    if (admin.admitFlush()) {
      long exptime = keyStart > extrasStart ? unsignedInt(extrasStart) : 0;
      long atSeconds = ExpiryTimes.of(exptime, connection);
      submit(new FlushCommand(connection.output().newSibling(), atSeconds, ""));
    } else {
      say(CommandStatus.AUTH_FAILURE, "");
    }
  }

  private void stats(String group) {
    var figures = admin.stats(group);
    if (figures != null) {
      submit(new StatsCommand(connection.output().newSibling(), figures, ""));
    } else {
      say(CommandStatus.NOT_FOUND, "");
    }
  }

  /** SASL PLAIN: an identity to act as, which is ignored, the user and the password. */
  private void authenticate(String message) {
    String[] parts = message.split("\0", -1);
    boolean wellFormed =
        opcode == BinaryOpcode.SASL_AUTH
            && input.text(keyStart, valueStart).equals("PLAIN")
            && parts.length == 3;
    authenticated = admin.logIn(wellFormed ? parts[1] : "", wellFormed ? parts[2] : "");
    if (authenticated) {
      say(CommandStatus.OK, "Authenticated");
    } else {
      say(CommandStatus.AUTH_FAILURE, "");
    }
  }

  /** The text is that of a success; an error has its own. */
  private void say(CommandStatus status, String text) {
    FixedReplyCommand reply = pipeline.newFixedReply();
    reply.status = status;
    reply.text = text;
    submit(reply);
  }

  private <T extends KeyCommand> T keyed(T command) {
    command.setKey(in, keyStart, valueStart - keyStart);
    return command;
  }

  private void submit(PipelinedCommand command) {
    command.options.opcode = code;
    command.options.opaque = opaque;
    command.options.quiet = code == opcode.quietCode;
    pipeline.submit(command, replies);
  }

  private long unsignedInt(int at) {
    return Integer.toUnsignedLong(Integer.reverseBytes(in.getInt(at)));
  }
}
