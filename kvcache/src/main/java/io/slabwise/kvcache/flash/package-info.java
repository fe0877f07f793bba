/**
 * The drives as one pool of slabs: their states, channels and wear, and the background thread's I/O
 * on them. Internal.
 */
@NullMarked
package io.slabwise.kvcache.flash;

import org.jspecify.annotations.NullMarked;
