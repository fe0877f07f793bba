package io.slabwise.server.memcached.command;

import io.slabwise.kvcache.engine.Outcome;

/** How a command ended, with memcached's text line, binary status code and binary text for it. */
public enum CommandStatus {
  OK("OK", 0x00, ""),
  NOT_FOUND("NOT_FOUND", 0x01, "Not found"),
  /** The item has another CAS value than the one required. */
  EXISTS("EXISTS", 0x02, "Data exists for key."),
  TOO_LARGE("SERVER_ERROR object too large for cache", 0x03, "Too large."),
  MALFORMED("CLIENT_ERROR bad command line format", 0x04, "Invalid arguments"),
  NOT_STORED("NOT_STORED", 0x05, "Not stored."),
  NOT_A_NUMBER(
      "CLIENT_ERROR cannot increment or decrement non-numeric value",
      0x06,
      "Non-numeric server-side value for incr or decr"),
  AUTH_FAILURE("CLIENT_ERROR authentication failure", 0x20, "Auth failure."),
  UNKNOWN_COMMAND("ERROR", 0x81, "Unknown command"),
  NO_SPACE("SERVER_ERROR out of memory storing object", 0x82, "Out of memory allocating item"),
  DEVICE_ERROR("SERVER_ERROR device failure", 0x84, "Device failure");

  public final String textLine;
  public final int binaryCode;
  public final String binaryText;

  CommandStatus(String textLine, int binaryCode, String binaryText) {
    this.textLine = textLine;
    this.binaryCode = binaryCode;
    this.binaryText = binaryText;
  }

  /** Whether the engine carried a command out, or why not. */
  static CommandStatus of(Outcome outcome) {
    return switch (outcome) {
      case DONE -> OK;
      case TOO_LARGE -> TOO_LARGE;
      case NO_SPACE -> NO_SPACE;
      default -> DEVICE_ERROR;
    };
  }
}
