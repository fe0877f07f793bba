/**
 * The lab. Each experiment turns a {@link io.slabwise.experiments.LabOptions} into a report.
 * Internal: it may change in any release.
 */
@NullMarked
package io.slabwise.experiments;

import org.jspecify.annotations.NullMarked;
