/** The log of which slabs of a drive hold data, and which records are dead. Internal. */
@NullMarked
package io.slabwise.kvcache.journal;

import org.jspecify.annotations.NullMarked;
