/**
 * The paper's hardware at a scale, the schemes that it compares, and the experiments that run them
 * with clients in simulated time: its tables 1 to 3 and figures 8 to 18. Internal.
 */
@NullMarked
package io.slabwise.experiments.testbed;

import org.jspecify.annotations.NullMarked;
