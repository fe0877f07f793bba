package io.slabwise.cli.lab;

import io.slabwise.cli.lab.SchemeComparisonCommand.GcExperimentCommand;
import io.slabwise.cli.lab.SchemeComparisonCommand.OverProvisioningCommand;
import io.slabwise.experiments.fdp.FdpExperiment;
import io.slabwise.experiments.ftl.FtlExperiment;
import io.slabwise.experiments.mysql.MysqlExperiment;
import io.slabwise.experiments.testbed.GcExperiment;
import io.slabwise.experiments.testbed.OverProvisioningExperiment;
import io.slabwise.experiments.testbed.ServerExperiment;
import io.slabwise.experiments.tier.TierExperiment;
import java.util.List;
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
      FdpExperimentCommand.class,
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
    List<Experiment> experiments() {
      return List.of(ServerExperiment::run);
    }
  }

  @Command(
      name = "tier",
      description =
          "Hits, latency, wear and cost as flash takes the place of DRAM, and what each feature adds.")
  static final class TierExperimentCommand extends ExperimentCommand {
    @Override
    List<Experiment> experiments() {
      return List.of(TierExperiment::run);
    }
  }

  @Command(
      name = "all",
      description = "Run gc, ops, server, ftl, fdp, tier and mysql, into one report.")
  static final class AllExperimentsCommand extends ExperimentCommand {
    @Option(
        names = "--jdbc-url",
        paramLabel = "URL",
        description = MysqlExperimentCommand.JDBC_URL_HELP)
    @Nullable String jdbcUrl;

    @Override
    List<Experiment> experiments() {
      var mysql = new MysqlExperiment();
      mysql.jdbcUrl = jdbcUrl;
      return List.of(
          new GcExperiment()::run,
          new OverProvisioningExperiment()::run,
          ServerExperiment::run,
          new FtlExperiment()::run,
          new FdpExperiment()::run,
          TierExperiment::run,
          // Last, since it alone needs an outside program.
          mysql::run);
    }
  }
}
