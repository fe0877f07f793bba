package io.slabwise.cli.lab;

import io.slabwise.cli.options.QuantityParser.BytesConverter;
import io.slabwise.emulator.ftl.FtlVictimPolicy;
import io.slabwise.experiments.EnumNames;
import io.slabwise.experiments.ftl.FtlExperiment;
import io.slabwise.experiments.ftl.FtlExperiment.WritePattern;
import io.slabwise.experiments.trace.BlockTraceFormat;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code slabwise lab ftl}. */
@Command(
    name = "ftl",
    description =
        "A conventional SSD alone: write amplification, wear and latency. Lists make a sweep.")
final class FtlExperimentCommand extends ExperimentCommand {
  private final FtlExperiment experiment = new FtlExperiment();

  @Option(
      names = "--spare",
      split = ",",
      paramLabel = "F",
      description = "The spare share of the flash. Default: 0.07 to 0.35.")
  void spares(List<Double> spares) {
    experiment.spares = spares;
  }

  @Option(
      names = "--policy",
      split = ",",
      paramLabel = "NAME",
      description = "greedy, fifo or cost-benefit. Default: all three.")
  void policies(List<String> names) {
    experiment.policies =
        names.stream()
            .map(name -> EnumNames.parse("--policy", name, FtlVictimPolicy.values()))
            .toList();
  }

  @Option(
      names = "--pages-per-block",
      split = ",",
      paramLabel = "N",
      description = "Pages of 16 KiB in an erase block. Default: 64.")
  void pagesPerBlock(List<Integer> pages) {
    experiment.pagesPerBlock = pages;
  }

  @Option(
      names = "--size",
      paramLabel = "SIZE",
      converter = BytesConverter.class,
      description = "The capacity that the host sees. Default: 4096 blocks.")
  void size(long bytes) {
    experiment.sizeBytes = bytes;
  }

  @Option(
      names = "--cache",
      paramLabel = "SIZE",
      description = "The write-back cache, or 0 for none. Default: 4M.")
  void cache(String size) {
    experiment.cacheBytes = size.equals("0") ? 0 : new BytesConverter().convert(size);
  }

  @Option(
      names = "--writes",
      paramLabel = "NAME",
      description =
          "Where synthetic writes go: uniform, zipf, normal or sequential. Default: uniform.")
  void skew(WritePattern skew) {
    experiment.skew = skew;
  }

  @Option(
      names = "--trace",
      paramLabel = "FILE",
      description = "Play this block trace instead; it may be gzip, xz or zstd.")
  void trace(Path trace) {
    experiment.trace = trace;
  }

  @Option(
      names = "--format",
      paramLabel = "NAME",
      description = "The trace's: mqsim, disksim, msr or blkparse. Default: mqsim.")
  void format(BlockTraceFormat format) {
    experiment.format = format;
  }

  @Option(
      names = "--passes",
      paramLabel = "N",
      description = "Play the trace this often, and measure the last pass. Default: 1.")
  void passes(int passes) {
    experiment.passes = passes;
  }

  @Override
  List<Experiment> experiments() {
    return List.of(experiment::run);
  }
}
