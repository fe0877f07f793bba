package io.slabwise.server.memcached;

import io.slabwise.server.transport.ClientConnection;

/** Turns the times that clients give into those of the engine's clock. */
final class ExpiryTimes {
  private static final long MAX_RELATIVE_SECONDS = 30L * 24 * 60 * 60;
  private static final long LONG_AGO_SECONDS = 1;

  private ExpiryTimes() {}

  /** Up to 30 days counts from now, and 0 stays never. */
  static long of(long exptime, ClientConnection connection) {
    if (exptime < 0) {
      return LONG_AGO_SECONDS;
    }
    boolean isAbsolute = exptime == 0 || exptime > MAX_RELATIVE_SECONDS;
    return isAbsolute ? connection.clock().fromUnix(exptime) : connection.nowSeconds() + exptime;
  }
}
