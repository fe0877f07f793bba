package io.slabwise.cli.lab;

import io.slabwise.cli.options.QuantityParser.BytesConverter;
import io.slabwise.cli.options.QuantityParser.MegabytesConverter;
import io.slabwise.experiments.ycsb.KeyDistribution;
import io.slabwise.experiments.ycsb.YcsbExperiment;
import io.slabwise.experiments.ycsb.YcsbWorkload;
import io.slabwise.kvcache.Durability;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code slabwise lab ycsb}. */
@Command(
    name = "ycsb",
    description = "YCSB's workloads A to F on an embedded store, in real time on a temporary file.")
final class YcsbCommand extends ExperimentCommand {
  private final YcsbExperiment experiment = new YcsbExperiment();

  @Option(
      names = "--workload",
      split = ",",
      paramLabel = "LETTER",
      description = "a to f. Default: all six.")
  void workloads(List<YcsbWorkload> workloads) {
    experiment.workloads = workloads;
  }

  @Option(
      names = "--distribution",
      split = ",",
      paramLabel = "NAME",
      description = "uniform or zipfian. Default: both.")
  void distributions(List<KeyDistribution> distributions) {
    experiment.distributions = distributions;
  }

  @Option(
      names = "--dir",
      paramLabel = "DIR",
      description = "A folder on the drive to measure. Default: the temporary folder.")
  void folder(Path folder) {
    experiment.folder = folder;
  }

  @Option(
      names = {"-m", "--memory"},
      paramLabel = "SIZE",
      converter = MegabytesConverter.class,
      description = "The store's memory. Default: 128M, or 1G at --scale 1.")
  void memory(long bytes) {
    experiment.memoryBytes = bytes;
  }

  @Option(
      names = "--data",
      paramLabel = "SIZE",
      converter = BytesConverter.class,
      description = "The records to load. Default: three times the memory.")
  void data(long bytes) {
    experiment.dataBytes = bytes;
  }

  @Option(
      names = "--size",
      paramLabel = "SIZE",
      converter = BytesConverter.class,
      description = "The store's file. Default: three times the data.")
  void size(long bytes) {
    experiment.sizeBytes = bytes;
  }

  @Option(names = "--durability", paramLabel = "buffered|sync", description = "Default: sync.")
  void durability(Durability durability) {
    experiment.syncs = durability == Durability.SYNC;
  }

  @Option(
      names = {"-t", "--threads"},
      paramLabel = "N",
      description = "The store's threads. Default: 1.")
  void threads(int threads) {
    experiment.threads = threads;
  }

  @Option(
      names = "--depth",
      paramLabel = "N",
      description = "Operations under way at once. Default: 256.")
  void depth(int depth) {
    experiment.depth = depth;
  }

  @Option(
      names = "--seconds",
      paramLabel = "F",
      description = "How long each workload is measured. Default: 4, or 32 at --scale 1.")
  void seconds(double seconds) {
    experiment.seconds = seconds;
  }

  @Option(
      names = "--warm-up",
      paramLabel = "F",
      description = "Unmeasured seconds on the workloads in turn. Default: as --seconds.")
  void warmUp(double seconds) {
    experiment.warmUpSeconds = seconds;
  }

  @Override
  List<Experiment> experiments() {
    return List.of(experiment::run);
  }
}
