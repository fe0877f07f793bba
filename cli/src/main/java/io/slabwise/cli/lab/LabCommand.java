package io.slabwise.cli.lab;

import io.slabwise.cli.lab.SchemeComparisonCommand.GcExperimentCommand;
import io.slabwise.cli.lab.SchemeComparisonCommand.OverProvisioningCommand;
import io.slabwise.experiments.RunOptions;
import io.slabwise.experiments.ftl.FtlExperiment;
import io.slabwise.experiments.mysql.MysqlExperiment;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.testbed.GcExperiment;
import io.slabwise.experiments.testbed.OverProvisioningExperiment;
import io.slabwise.experiments.testbed.ServerExperiment;
import io.slabwise.experiments.tier.TierExperiment;
import java.io.IOException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code slabwise lab}. */
@Command(
    name = "lab",
    description = "Run experiments: DIDACache's evaluation, a conventional SSD, or your own trace.",
    subcommands = {
      GcExperimentCommand.class,
      OverProvisioningCommand.class,
      LabCommand.ServerExperimentCommand.class,
      MysqlExperimentCommand.class,
      FtlExperimentCommand.class,
      YcsbCommand.class,
      ReplayCommand.class,
      LabCommand.TierExperimentCommand.class,
      LabCommand.AllExperimentsCommand.class
    })
public final class LabCommand {
  @Command(
      name = "server",
      description =
          "The paper's figures 8-14 and Table 3: item sizes, mixes, buffers, CPU and memory.")
  static final class ServerExperimentCommand extends ExperimentCommand {
    @Override
    void run(RunOptions run, Consumer<LabReport> results) {
      results.accept(ServerExperiment.run(run));
    }
  }

  @Command(
      name = "tier",
      description =
          "Hits, latency, wear and cost as flash takes the place of DRAM, and what each feature adds.")
  static final class TierExperimentCommand extends ExperimentCommand {
    @Override
    void run(RunOptions run, Consumer<LabReport> results) {
      results.accept(TierExperiment.run(run));
    }
  }

  @Command(name = "all", description = "Run gc, ops, server, ftl, tier and mysql, into one report.")
  static final class AllExperimentsCommand extends ExperimentCommand {
    @Option(
        names = "--jdbc-url",
        paramLabel = "URL",
        description = MysqlExperimentCommand.JDBC_URL_HELP)
    @Nullable String jdbcUrl;

    @Override
    void run(RunOptions run, Consumer<LabReport> results) throws IOException {
      results.accept(new GcExperiment().run(run));
      results.accept(new OverProvisioningExperiment().run(run));
      results.accept(ServerExperiment.run(run));
      results.accept(new FtlExperiment().run(run));
      results.accept(TierExperiment.run(run));
      // Last, since it alone needs an outside program.
      var mysql = new MysqlExperiment();
      mysql.jdbcUrl = jdbcUrl;
      results.accept(mysql.run(run));
    }
  }
}
