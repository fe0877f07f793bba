package io.slabwise.cli.lab;

import io.slabwise.experiments.testbed.CacheScheme;
import io.slabwise.experiments.testbed.GcExperiment;
import io.slabwise.experiments.testbed.OverProvisioningExperiment;
import io.slabwise.experiments.testbed.SchemeComparison;
import io.slabwise.experiments.workload.PaperWorkload;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** An experiment that compares schemes under the paper's workload. */
abstract class SchemeComparisonCommand<T extends SchemeComparison> extends ExperimentCommand {
  /** {@code slabwise lab gc}. */
  @Command(
      name = "gc",
      description = "The paper's Table 1: erases and copies under each cleaning scheme.")
  static final class GcExperimentCommand extends SchemeComparisonCommand<GcExperiment> {
    GcExperimentCommand() {
      super(new GcExperiment());
    }

    @Option(
        names = "--trim",
        description = "Let Fatcache keep its reserve itself and TRIM it, as the real one does not.")
    void trim(boolean trim) {
      experiment.trims = trim;
    }

    @Option(
        names = "--cold",
        paramLabel = "F",
        description = "The share of the preloaded items that are never set again. Default: 0.")
    void cold(double share) {
      experiment.coldShare = share;
    }

    @Option(
        names = "--copy-micros",
        paramLabel = "N",
        description =
            "What the paper's cleaning thread takes to copy an item. Default: "
                + CacheScheme.COPY_MICROS
                + ".")
    void copyMicros(double micros) {
      experiment.copyMicros = micros;
    }
  }

  /** {@code slabwise lab ops}. */
  @Command(
      name = "ops",
      description =
          "The paper's Table 2 and figures 15-18: over-provisioning under a changing load.")
  static final class OverProvisioningCommand
      extends SchemeComparisonCommand<OverProvisioningExperiment> {
    OverProvisioningCommand() {
      super(new OverProvisioningExperiment());
    }
  }

  final T experiment;

  SchemeComparisonCommand(T experiment) {
    this.experiment = experiment;
  }

  @Option(
      names = "--scheme",
      split = ",",
      paramLabel = "NAME",
      description = "Run only these rows.")
  void only(List<String> names) {
    experiment.only = names;
  }

  @Option(
      names = "--with",
      paramLabel = "FILE.java",
      description = "Add a row for your own CleaningPolicy or Provisioning.")
  void custom(List<Path> sources) {
    experiment.custom = sources;
  }

  @Option(
      names = "--sigma",
      paramLabel = "F",
      description =
          "Popularity's standard deviation, as a share of the keys. Default: "
              + PaperWorkload.SIGMA
              + ".")
  void sigma(double sigma) {
    experiment.sigma = sigma;
  }

  @Override
  final List<Experiment> experiments() {
    return List.of(experiment::run);
  }
}
