/** Moves bytes between sockets and a protocol that it knows only by an interface. Internal. */
@NullMarked
package io.slabwise.server.transport;

import org.jspecify.annotations.NullMarked;
