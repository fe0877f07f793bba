/** Turns PEM files into TLS engines for connections. Internal. */
@NullMarked
package io.slabwise.server.transport.tls;

import org.jspecify.annotations.NullMarked;
