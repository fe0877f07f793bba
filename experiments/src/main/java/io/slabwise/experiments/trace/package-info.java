/**
 * Reads cache and block traces as streams, in constant memory. {@link
 * io.slabwise.experiments.trace.TraceFile} unpacks, {@code TraceLineReader} decodes, {@code
 * TraceRowReader} splits, and each format names its columns. Internal: it may change in any
 * release.
 */
@NullMarked
package io.slabwise.experiments.trace;

import org.jspecify.annotations.NullMarked;
