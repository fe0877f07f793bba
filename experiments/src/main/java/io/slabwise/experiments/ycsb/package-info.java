/** The Yahoo! Cloud Serving Benchmark, on an embedded store and in real time. Internal. */
@NullMarked
package io.slabwise.experiments.ycsb;

import org.jspecify.annotations.NullMarked;
