/** Turns settings, and what recovery found, into a running engine. Internal. */
@NullMarked
package io.slabwise.kvcache.boot;

import org.jspecify.annotations.NullMarked;
