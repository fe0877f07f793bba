package io.slabwise.cli.lab;

import io.slabwise.experiments.LabOptions;
import io.slabwise.experiments.report.JsonReport;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.report.ProgressBar;
import io.slabwise.experiments.report.ReportFolder;
import io.slabwise.experiments.report.TextReport;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** The options and the output that every experiment has. */
abstract class ExperimentCommand implements Callable<Integer> {
  /** An experiment whose own options are set. */
  interface Experiment {
    LabReport run(LabOptions run) throws IOException;
  }

  @Spec
  @SuppressWarnings("NullAway.Init")
  CommandSpec spec;

  @Option(names = "--json", description = "Print one JSON object instead of tables.")
  boolean json;

  @Option(
      names = "--seed",
      paramLabel = "N",
      description = "One seed gives one result. Default: 1.")
  long seed = 1;

  @Option(
      names = "--scale",
      paramLabel = "F",
      description = "The share of the full size to run, up to 1, which is the paper's.")
  @Nullable Double scale;

  @Option(
      names = "--out",
      paramLabel = "DIR",
      description = "Also write CSV files, SVG charts and report.html in this folder.")
  @Nullable Path out;

  /** What to run, in order. Each report is printed as soon as it is ready. */
  abstract List<Experiment> experiments();

  @Override
  public final Integer call() throws IOException {
    PrintWriter stdout = spec.commandLine().getOut();
    PrintWriter stderr = spec.commandLine().getErr();
    var progress = new ProgressBar(stderr, stderrIsTerminal());
    var run = new LabOptions(seed, scale, progress);
    ReportFolder folder = out == null ? null : new ReportFolder(out);
    var reports = new ArrayList<LabReport>();
    try {
      for (Experiment experiment : experiments()) {
        LabReport report = experiment.run(run);
        reports.add(report);
        if (!json) {
          TextReport.print(report, stdout);
        }
      }
    } finally {
      // If a later experiment fails, what the earlier ones found is still worth having.
      progress.leaveLine();
      if (json && !reports.isEmpty()) {
        JsonReport.print(reports, stdout);
      }
      if (folder != null && !reports.isEmpty()) {
        stderr.println("Wrote " + TextReport.printable(folder.write(reports).toString()));
      }
    }
    return 0;
  }

  private static boolean stderrIsTerminal() {
    try {
      return Files.readSymbolicLink(Path.of("/proc/self/fd/2"))
          .toString()
          .matches("/dev/(pts/|tty).*");
    } catch (IOException e) {
      return false;
    }
  }
}
