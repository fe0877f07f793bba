/** The program: it picks a command, runs it, and reports its failure. Internal. */
@NullMarked
package io.slabwise.cli;

import org.jspecify.annotations.NullMarked;
