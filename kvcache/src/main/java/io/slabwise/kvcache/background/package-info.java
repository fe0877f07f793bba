/**
 * Writing and cleaning, on one thread that never waits. Sessions reach it only through {@link
 * io.slabwise.kvcache.background.Mailbox}. Internal.
 */
@NullMarked
package io.slabwise.kvcache.background;

import org.jspecify.annotations.NullMarked;
