package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.journal.StateFileStore;
import io.slabwise.libssd.IoLoop;
import java.time.InstantSource;
import java.util.random.RandomGenerator;

/**
 * All that the engine knows of the world apart from its devices. With a virtual loop and a seeded
 * generator, a run repeats exactly.
 *
 * @param loop runs the background work; the engine must be made and closed on its thread
 * @param cores how many threads may work at once; with 1, the engine starts none of its own
 * @param keepNewFiles runs once a start has gone so far that the cache needs all its devices
 */
public record EngineEnvironment(
    IoLoop loop,
    InstantSource clock,
    RandomGenerator random,
    StateFileStore states,
    int cores,
    Runnable keepNewFiles) {}
