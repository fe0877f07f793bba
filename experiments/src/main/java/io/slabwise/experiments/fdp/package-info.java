/** What placement saves on a drive that cleans by itself. Internal. */
@NullMarked
package io.slabwise.experiments.fdp;

import org.jspecify.annotations.NullMarked;
