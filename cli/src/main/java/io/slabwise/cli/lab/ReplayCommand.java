package io.slabwise.cli.lab;

import io.slabwise.cli.options.EngineOptions;
import io.slabwise.cli.options.QuantityParser.BytesConverter;
import io.slabwise.experiments.replay.ReplayExperiment;
import io.slabwise.experiments.trace.CacheTraceFormat;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code slabwise lab replay}. */
@Command(
    name = "replay",
    description = "Play your own trace to the engine: miss ratio, flash writes and drive life.")
final class ReplayCommand extends ExperimentCommand {
  private final ReplayExperiment experiment = new ReplayExperiment();

  @Parameters(paramLabel = "FILE", description = "The trace; it may be gzip, xz or zstd.")
  Path file = Path.of("");

  @Option(
      names = "--format",
      paramLabel = "NAME",
      description =
          "keys (one a line), int32be, int64be, twitter, cachelib, oracleGeneral, or csv with a header.")
  @Nullable CacheTraceFormat format;

  @Option(
      names = "--columns",
      split = ",",
      paramLabel = "ROLE=NAME",
      description =
          "What a csv's header calls key, size, op, time, ttl, count and key_size, if not that.")
  void columns(Map<String, String> columns) {
    experiment.columns = columns;
  }

  @Option(
      names = "--sizes",
      paramLabel = "FILE",
      description =
          "CacheLib's sizes.json. The main FILE is then its pop.json, and gets are drawn from the two.")
  void cacheLibSizes(Path sizes) {
    experiment.cacheLibSizes = sizes;
  }

  @Option(
      names = "--size",
      split = ",",
      paramLabel = "SIZE",
      converter = BytesConverter.class,
      description = "The device's size; a list gives a miss ratio curve. Default: 1G.")
  void sizes(List<Long> bytes) {
    experiment.sizesBytes = bytes;
  }

  @Option(
      names = "--value-bytes",
      paramLabel = "N",
      description = "The size of every value. Default: the trace's, or else 1000.")
  void valueBytes(int bytes) {
    experiment.valueBytes = bytes;
  }

  @Option(
      names = "--requests",
      paramLabel = "N",
      description = "Stop after this many. Default: all, or a million drawn ones.")
  void requests(long requests) {
    experiment.requests = requests;
  }

  @Option(
      names = "--rate",
      paramLabel = "N",
      description = "Requests a second, if the trace has no times. Default: 10000.")
  void rate(double requestsPerSecond) {
    experiment.requestsPerSecond = requestsPerSecond;
  }

  @Option(
      names = "--endurance",
      paramLabel = "N",
      description = "How often the drive can be filled in its life. Default: 3000.")
  void endurance(double fillings) {
    experiment.driveFillings = fillings;
  }

  @Mixin EngineOptions engine = new EngineOptions();

  @Override
  List<Experiment> experiments() {
    if (format != null) {
      experiment.format = format;
    } else if (!experiment.columns.isEmpty()) {
      experiment.format = CacheTraceFormat.CSV;
    } else if (experiment.cacheLibSizes == null) {
      experiment.format = CacheTraceFormat.of(file);
    }
    return List.of(run -> experiment.run(run, file, engine::settings));
  }
}
