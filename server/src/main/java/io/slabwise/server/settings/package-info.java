/** The options that a server starts with. Internal. */
@NullMarked
package io.slabwise.server.settings;

import org.jspecify.annotations.NullMarked;
