/** What each command does, whichever protocol asked, and the order they run in. Internal. */
@NullMarked
package io.slabwise.server.memcached.command;

import org.jspecify.annotations.NullMarked;
