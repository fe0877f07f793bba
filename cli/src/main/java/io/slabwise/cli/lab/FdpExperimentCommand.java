package io.slabwise.cli.lab;

import io.slabwise.experiments.fdp.FdpExperiment;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code slabwise lab fdp}. */
@Command(
    name = "fdp",
    description = "What Flexible Data Placement saves a full drive in writes, and costs in hits.")
final class FdpExperimentCommand extends ExperimentCommand {
  private final FdpExperiment experiment = new FdpExperiment();

  @Option(
      names = "--unit-slabs",
      paramLabel = "N",
      description = "Slabs in a reclaim unit. The flash and the time grow with it. Default: 16.")
  void unitSlabs(int slabs) {
    experiment.unitSlabs = slabs;
  }

  @Option(
      names = "--spare",
      paramLabel = "F",
      description = "The share of its flash that the drive hides. Default: 0.07.")
  void spare(double share) {
    experiment.spare = share;
  }

  @Option(names = "--zipf", paramLabel = "F", description = "Popularity's exponent. Default: 0.9.")
  void zipf(double exponent) {
    experiment.zipfExponent = exponent;
  }

  @Override
  List<Experiment> experiments() {
    return List.of(experiment::run);
  }
}
