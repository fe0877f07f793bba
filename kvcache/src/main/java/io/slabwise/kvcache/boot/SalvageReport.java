package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.Mode;
import java.nio.file.Path;

/**
 * What a salvage has put in its new file, and what it could not.
 *
 * @param staleKeysFile lists the keys of the items that may be stale
 * @param certainItems those that are as the last acknowledged change left them
 * @param maybeStaleItems those that may have been deleted, overwritten or touched since
 * @param lostItems damaged records that are not known to have been dead
 * @param uncountedBytes damaged stretches where nothing tells how many records there were
 * @param unknownSlabs those that were never used or are destroyed, and nothing tells which
 * @param missingDevices of those that the cache last served with
 */
public record SalvageReport(
    Path file,
    Path staleKeysFile,
    Mode mode,
    long sizeBytes,
    boolean journalIsWhole,
    long certainItems,
    long maybeStaleItems,
    long lostItems,
    long uncountedBytes,
    int unknownSlabs,
    int missingDevices) {}
