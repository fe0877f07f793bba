/**
 * Reads the drives, and returns what they hold and what of it can be trusted. It writes nothing.
 * Internal.
 */
@NullMarked
package io.slabwise.kvcache.recovery;

import org.jspecify.annotations.NullMarked;
