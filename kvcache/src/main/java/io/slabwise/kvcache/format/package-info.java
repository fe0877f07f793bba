/** The bytes on flash, without I/O: labels, frames, records and journal blocks. Internal. */
@NullMarked
package io.slabwise.kvcache.format;

import org.jspecify.annotations.NullMarked;
