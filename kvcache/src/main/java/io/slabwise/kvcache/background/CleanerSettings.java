package io.slabwise.kvcache.background;

/**
 * The sizes that cleaning works with.
 *
 * @param readers how many slabs may be read at once
 * @param spanBytes the most that one read of records takes in
 * @param reserveSlabs the least low watermark
 */
public record CleanerSettings(
    int maxItemBytes, int readers, int spanBytes, int maxFrameBytes, int reserveSlabs) {}
