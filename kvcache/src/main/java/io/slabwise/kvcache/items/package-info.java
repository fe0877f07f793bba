/**
 * The index, the DRAM tier and the shards that hold them. This is the only code that takes a
 * shard's lock. Internal.
 */
@NullMarked
package io.slabwise.kvcache.items;

import org.jspecify.annotations.NullMarked;
