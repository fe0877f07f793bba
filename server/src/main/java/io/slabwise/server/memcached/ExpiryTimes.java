package io.slabwise.server.memcached;

import io.slabwise.server.transport.ClientConnection;

/** Turns the times that clients give into Unix times. */
final class ExpiryTimes {
  private static final long MAX_RELATIVE_SECONDS = 30L * 24 * 60 * 60;
  private static final long LONG_AGO_SECONDS = 1;

  private ExpiryTimes() {}

  /** Up to 30 days counts from now, and 0 stays never. */
  static long unixSeconds(long exptime, ClientConnection connection) {
    if (exptime < 0) {
      return LONG_AGO_SECONDS;
    }
    boolean isAbsolute = exptime == 0 || exptime > MAX_RELATIVE_SECONDS;
    return isAbsolute ? exptime : connection.nowSeconds() + exptime;
  }
}
