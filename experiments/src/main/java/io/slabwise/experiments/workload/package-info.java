/** Synthetic requests from a seed: which key, how large, and when. Internal. */
@NullMarked
package io.slabwise.experiments.workload;

import org.jspecify.annotations.NullMarked;
