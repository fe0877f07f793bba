/**
 * Decisions without I/O: which slab to clean, how many to keep free, which stream a record joins,
 * and what enters DRAM or flash.
 *
 * <p>{@link CleaningPolicy}, {@link Provisioning} and the types in their methods are public, for
 * {@code slabwise lab --with}. The classes that implement them, and the rest, are internal.
 */
@NullMarked
package io.slabwise.kvcache.policy;

import org.jspecify.annotations.NullMarked;
