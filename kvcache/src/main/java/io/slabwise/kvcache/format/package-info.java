/**
 * The bytes on flash: labels, frames, records, their compression, and journal blocks. No I/O
 * happens here. Internal.
 */
@NullMarked
package io.slabwise.kvcache.format;

import org.jspecify.annotations.NullMarked;
