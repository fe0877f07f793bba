/** Linux under the back ends: system calls, open devices, and the I/O loop. Internal. */
@NullMarked
package io.slabwise.libssd.linux;

import org.jspecify.annotations.NullMarked;
