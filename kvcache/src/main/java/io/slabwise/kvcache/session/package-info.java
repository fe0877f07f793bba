/**
 * Takes one thread's requests from their lookup, through device reads and waits, to their answers.
 * Internal.
 */
@NullMarked
package io.slabwise.kvcache.session;

import org.jspecify.annotations.NullMarked;
