/** Reads the drives, and returns what of them can be trusted. It changes no drive. Internal. */
@NullMarked
package io.slabwise.kvcache.recovery;

import org.jspecify.annotations.NullMarked;
