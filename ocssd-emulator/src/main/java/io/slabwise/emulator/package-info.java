/** SSDs that exist only in software, for serving and experiments. Internal. */
@NullMarked
package io.slabwise.emulator;

import org.jspecify.annotations.NullMarked;
