package io.slabwise.server.memcached;

import java.util.Arrays;

/** The binary protocol's commands, each with its code, the code of its quiet form, and its body. */
enum BinaryOpcode {
  GET(0x00, 0x09, 0, BodyShape.KEY),
  SET(0x01, 0x11, 8, BodyShape.KEY_AND_VALUE),
  ADD(0x02, 0x12, 8, BodyShape.KEY_AND_VALUE),
  REPLACE(0x03, 0x13, 8, BodyShape.KEY_AND_VALUE),
  DELETE(0x04, 0x14, 0, BodyShape.KEY),
  INCREMENT(0x05, 0x15, 20, BodyShape.KEY),
  DECREMENT(0x06, 0x16, 20, BodyShape.KEY),
  QUIT(0x07, 0x17, 0, BodyShape.NONE),
  FLUSH(0x08, 0x18, 4, BodyShape.NONE),
  NOOP(0x0a, -1, 0, BodyShape.NONE),
  VERSION(0x0b, -1, 0, BodyShape.NONE),
  GET_WITH_KEY(0x0c, 0x0d, 0, BodyShape.KEY),
  APPEND(0x0e, 0x19, 0, BodyShape.KEY_AND_VALUE),
  PREPEND(0x0f, 0x1a, 0, BodyShape.KEY_AND_VALUE),
  STAT(0x10, -1, 0, BodyShape.OPTIONAL_KEY),
  TOUCH(0x1c, -1, 4, BodyShape.KEY),
  GAT(0x1d, 0x1e, 4, BodyShape.KEY),
  SASL_LIST(0x20, -1, 0, BodyShape.NONE),
  SASL_AUTH(0x21, -1, 0, BodyShape.KEY_AND_VALUE),
  SASL_STEP(0x22, -1, 0, BodyShape.KEY_AND_VALUE),
  GAT_WITH_KEY(0x23, 0x24, 4, BodyShape.KEY),
  UNKNOWN(-1, -1, 0, BodyShape.NONE);

  private enum BodyShape {
    NONE,
    OPTIONAL_KEY,
    KEY,
    KEY_AND_VALUE
  }

  private static final BinaryOpcode[] BY_CODE = new BinaryOpcode[256];

  static {
    Arrays.fill(BY_CODE, UNKNOWN);
    for (BinaryOpcode opcode : values()) {
      if (opcode.code >= 0) {
        BY_CODE[opcode.code] = opcode;
      }
      if (opcode.quietCode >= 0) {
        BY_CODE[opcode.quietCode] = opcode;
      }
    }
  }

  private final int code;
  final int quietCode;
  private final int extrasBytes;
  private final BodyShape body;

  BinaryOpcode(int code, int quietCode, int extrasBytes, BodyShape body) {
    this.code = code;
    this.quietCode = quietCode;
    this.extrasBytes = extrasBytes;
    this.body = body;
  }

  static BinaryOpcode of(int code) {
    return BY_CODE[code];
  }

  boolean allows(int extras, int keyBytes, long valueBytes) {
    return (extras == extrasBytes || (this == FLUSH && extras == 0))
        && (body == BodyShape.OPTIONAL_KEY || (keyBytes == 0) == (body == BodyShape.NONE))
        && (valueBytes == 0 || body == BodyShape.KEY_AND_VALUE);
  }

  boolean returnsKey() {
    return this == GET_WITH_KEY || this == GAT_WITH_KEY;
  }

  boolean isSasl() {
    return this == SASL_LIST || this == SASL_AUTH || this == SASL_STEP;
  }
}
