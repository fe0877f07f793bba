package io.slabwise.experiments.mysql;

import static io.slabwise.experiments.Results.figure;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.experiments.Prerequisites;
import io.slabwise.experiments.Results;
import io.slabwise.experiments.testbed.CacheScheme;
import io.slabwise.experiments.testbed.ExperimentScale;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.Statement;
import java.util.List;
import org.junit.jupiter.api.Test;

class MysqlExperimentTest {
  @Test
  void cachesHitBeforeARealDatabaseWhoseOtherTablesAreLeftAlone() throws Exception {
    Prerequisites.require(TemporaryMariaDb.find("mariadbd").isPresent(), "install mariadb-server");
    try (var database = TemporaryMariaDb.start(64 << 20, 8);
        Connection connection = DriverManager.getConnection(database.url());
        Statement statement = connection.createStatement()) {
      statement.execute("CREATE TABLE mine (id INT)");
      var experiment = new MysqlExperiment();
      experiment.jdbcUrl = database.url();
      experiment.cachePercents = List.of(30.0);
      experiment.servers = 2;
      experiment.clients = 4;
      var rows = Results.rows(experiment.run(Results.run(1, 0.0001)));

      assertThat(figure(rows, "no cache", "hit_ratio")).isZero();
      for (String scheme : List.of("Fatcache-Sync", "Fatcache-Async", "DIDACache", "default")) {
        assertThat(figure(rows, scheme, "hit_ratio")).as(scheme).isBetween(0.2, 0.99);
      }
      try (ResultSet tables =
          statement.executeQuery(
              "SELECT GROUP_CONCAT(table_name) FROM information_schema.tables WHERE table_schema = 'lab'")) {
        tables.next();
        assertThat(tables.getString(1)).isEqualTo("mine");
      }
    }
  }

  @Test
  void theLookAsideExampleNeverCachesTheValueThatAWriterOvertook() throws Exception {
    String python = "/usr/bin/python3";
    Prerequisites.require(
        Files.isExecutable(Path.of(python))
            && new ProcessBuilder(python, "-c", "import pymemcache").start().waitFor() == 0,
        "install python3-pymemcache");
    try (var node =
        new LoopbackCacheServer(
            CacheScheme.DEFAULT,
            ExperimentScale.of(0.001, 30.0 * ExperimentScale.GIB),
            30.0 * ExperimentScale.GIB,
            350)) {
      Process example =
          new ProcessBuilder(
                  python, "../examples/look_aside.py", "127.0.0.1:" + node.address().getPort())
              .redirectErrorStream(true)
              .start();

      assertThat(example.inputReader().lines())
          .containsExactly(
              "  (database read)",
              "overtaken by a writer: old",
              "  (database read)",
              "next read: new",
              "from the cache: new");
    }
  }
}
