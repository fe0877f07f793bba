/** The bounded memory that holds unfinished requests and unsent replies. Internal. */
@NullMarked
package io.slabwise.server.transport.buffer;

import org.jspecify.annotations.NullMarked;
