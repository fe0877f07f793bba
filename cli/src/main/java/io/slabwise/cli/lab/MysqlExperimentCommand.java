package io.slabwise.cli.lab;

import io.slabwise.experiments.mysql.MysqlExperiment;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code slabwise lab mysql}. */
@Command(
    name = "mysql",
    description =
        "The paper's figures 6 and 7: look-aside clients, cache servers and a real MariaDB or MySQL.")
final class MysqlExperimentCommand extends SchemeComparisonCommand<MysqlExperiment> {
  static final String JDBC_URL_HELP =
      "Use this database, as jdbc:mariadb://HOST/DB?user=U&password=P. It gets one new table, which is dropped afterwards. Default: start a private mariadbd.";

  MysqlExperimentCommand() {
    super(new MysqlExperiment());
  }

  @Option(names = "--jdbc-url", paramLabel = "URL", description = JDBC_URL_HELP)
  void jdbcUrl(String url) {
    experiment.jdbcUrl = url;
  }

  @Option(
      names = "--cache-percent",
      split = ",",
      paramLabel = "N",
      description = "The cache's size, as a percentage of the data. Default: 5,8,10,12.")
  void cachePercents(List<Double> percents) {
    experiment.cachePercents = percents;
  }

  @Option(
      names = "--servers",
      paramLabel = "N",
      description = "Cache servers that share that size. Default: 1.")
  void servers(int servers) {
    experiment.servers = servers;
  }

  @Option(names = "--clients", paramLabel = "N", description = "Default: 32.")
  void clients(int clients) {
    experiment.clients = clients;
  }
}
