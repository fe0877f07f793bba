package io.slabwise.kvcache.session;

import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Logs damaged records ever more rarely, so that a ruined slab cannot flood the log. */
final class DamageLog {
  private static final Logger LOG = LoggerFactory.getLogger(DamageLog.class);

  private DamageLog() {}

  static void report(Parts parts, long address, long earlierReports) {
    if (Long.bitCount(earlierReports) <= 1) {
      LOG.warn(
          "The record at offset {} of {} is damaged",
          parts.addresses().offset(address),
          parts.slabOf(address));
    }
  }
}
