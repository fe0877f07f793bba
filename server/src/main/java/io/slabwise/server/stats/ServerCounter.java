package io.slabwise.server.stats;

/** The events that the server counts. Their names in lower case are memcached's. */
public enum ServerCounter {
  TOTAL_CONNECTIONS("Connections accepted"),
  REJECTED_CONNECTIONS("Connections refused at the connection limit"),
  IDLE_KICKS("Connections closed for being idle"),
  MEMORY_KICKS("Connections closed because buffer memory was short"),
  HANGUP_KICKS("Connections closed because the client hung up while its requests were stuck"),
  CMD_GET("Keys asked for"),
  CMD_SET("Storage commands"),
  CMD_FLUSH("flush_all commands"),
  CMD_TOUCH("Keys asked to take a new expiry time"),
  CMD_META("Meta debug commands"),
  GET_HITS("Keys asked for and found"),
  GET_MISSES("Keys asked for and not found"),
  DELETE_HITS("Deletes that found their item"),
  DELETE_MISSES("Deletes that did not find their item"),
  INCR_HITS("Increments that found their item"),
  INCR_MISSES("Increments that did not find their item"),
  DECR_HITS("Decrements that found their item"),
  DECR_MISSES("Decrements that did not find their item"),
  CAS_HITS("Compare-and-sets that stored"),
  CAS_MISSES("Compare-and-sets that did not find their item"),
  CAS_BADVAL("Compare-and-sets that found another CAS value"),
  TOUCH_HITS("Touches that found their item"),
  TOUCH_MISSES("Touches that did not find their item"),
  STORE_TOO_LARGE("Values refused for their size"),
  STORE_NO_MEMORY("Values refused for lack of space"),
  AUTH_CMDS("Attempts to authenticate"),
  AUTH_ERRORS("Attempts to authenticate that failed"),
  BYTES_READ("Bytes received from clients"),
  BYTES_WRITTEN("Bytes sent to clients");

  public final String meaning;

  ServerCounter(String meaning) {
    this.meaning = meaning;
  }
}
