package io.slabwise.kvcache.journal;

import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.format.JournalFact;
import java.util.List;
import java.util.Map;

/**
 * Where a drive's journal stood at start-up, and so where this run goes on.
 *
 * @param hasStateFile whether the state file agrees with the journal; if not, it starts afresh
 * @param slabs the slabs that hold it, oldest first
 * @param sequence the end of what is on flash
 * @param sum the running checksum there
 * @param pendingWords what follows, and is to be written first
 * @param lastOrdinal the highest on the drive, among abandoned slabs too
 * @param alive when its items were last served
 */
@SuppressWarnings("ArrayRecordComponent") // It is never compared.
public record JournalResumePoint(
    Drive drive,
    StateFile state,
    boolean hasStateFile,
    List<JournalSlab> slabs,
    long sequence,
    int sum,
    long[] pendingWords,
    long lastOrdinal,
    AliveTime alive,
    Map<JournalFact, Long> facts) {}
