package io.slabwise.experiments;

import io.slabwise.experiments.report.ProgressBar;
import org.jspecify.annotations.Nullable;

/**
 * The options that every experiment takes.
 *
 * @param scale the share of its full size, or null for its own default
 */
public record LabOptions(long seed, @Nullable Double scale, ProgressBar progress) {
  public LabOptions {
    if (scale != null) {
      OptionChecks.between("--scale", scale, 0.0001, 1);
    }
  }

  public double scaleOr(double byDefault) {
    return scale == null ? byDefault : scale;
  }
}
