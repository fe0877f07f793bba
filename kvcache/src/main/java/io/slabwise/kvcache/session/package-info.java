/** Takes one thread's requests from lookup, through reads and waits, to answer. Internal. */
@NullMarked
package io.slabwise.kvcache.session;

import org.jspecify.annotations.NullMarked;
