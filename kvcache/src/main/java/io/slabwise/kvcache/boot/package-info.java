/** Sizes the parts of the engine, wires them together and runs them. Internal. */
@NullMarked
package io.slabwise.kvcache.boot;

import org.jspecify.annotations.NullMarked;
