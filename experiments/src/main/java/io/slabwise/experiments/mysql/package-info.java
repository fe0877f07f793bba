/** DIDACache's figures 6 and 7, in real time: our server before a real database. Internal. */
@NullMarked
package io.slabwise.experiments.mysql;

import org.jspecify.annotations.NullMarked;
