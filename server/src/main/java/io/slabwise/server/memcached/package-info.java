/** Parses memcached's three protocols and words their replies. It touches no socket. Internal. */
@NullMarked
package io.slabwise.server.memcached;

import org.jspecify.annotations.NullMarked;
