/**
 * A cache or a durable store on flash, inside a Java program. Start at {@link
 * io.slabwise.kvcache.Slabwise}.
 *
 * <p>The public types of this package are the API, and keep working in every later release. The
 * packages below it are internal, apart from the lab's interfaces in {@code policy}.
 */
@NullMarked
package io.slabwise.kvcache;

import org.jspecify.annotations.NullMarked;
