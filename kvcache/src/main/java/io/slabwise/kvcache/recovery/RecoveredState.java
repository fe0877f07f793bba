package io.slabwise.kvcache.recovery;

import java.util.List;

/**
 * What a start found on the drives, and so where this run goes on.
 *
 * @param run this run's number, higher than that of any before
 * @param firstCas no run gave this CAS value or a higher one
 * @param flushes how many flushes of all items every drive must have been through
 * @param flushAtSeconds the Unix time of a flush that is still to come, or 0
 * @param clockAheadSeconds by which expiry times differ from Unix times
 * @param report lines for the start-up log
 */
public record RecoveredState(
    List<RecoveredDrive> drives,
    long run,
    long firstCas,
    long flushes,
    long flushAtSeconds,
    long clockAheadSeconds,
    List<String> report) {}
