/** The drives as one pool of slabs: their states, channels, wear and I/O. Internal. */
@NullMarked
package io.slabwise.kvcache.flash;

import org.jspecify.annotations.NullMarked;
