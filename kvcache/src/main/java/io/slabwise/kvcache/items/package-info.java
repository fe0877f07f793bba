/** The index, the DRAM tier and the shards. No other code takes a shard's lock. Internal. */
@NullMarked
package io.slabwise.kvcache.items;

import org.jspecify.annotations.NullMarked;
