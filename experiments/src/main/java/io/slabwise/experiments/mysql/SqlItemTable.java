package io.slabwise.experiments.mysql;

import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.ProgressBar;
import io.slabwise.experiments.testbed.CleanupOnExit;
import io.slabwise.experiments.workload.PaperWorkload;
import io.slabwise.kvcache.engine.ConfigException;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.UUID;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** The data set in a table of our own making. Nothing else in the database is touched. */
final class SqlItemTable implements AutoCloseable {
  private static final int ROWS_PER_INSERT = 1000;

  private final String url;
  private final String name = "slabwise_lab_" + UUID.randomUUID().toString().replace("-", "");
  private final @Nullable CleanupOnExit cleanup;

  /** Reads values by key, on a connection of its own. */
  final class SqlValueReader implements AutoCloseable {
    private final Connection connection = DriverManager.getConnection(url);
    private final PreparedStatement select =
        connection.prepareStatement("SELECT value FROM " + name + " WHERE id = ?");

    SqlValueReader() throws SQLException {}

    byte[] valueOf(long key) throws SQLException {
      select.setLong(1, key);
      try (ResultSet row = select.executeQuery()) {
        if (!row.next()) {
          throw new SQLException("row " + key + " has gone from " + name);
        }
        return row.getBytes(1);
      }
    }

    @Override
    public void close() throws SQLException {
      connection.close();
    }
  }

  /**
   * Creates the table, empty.
   *
   * @param drops whether to drop it in the end, which is needless if the whole database goes
   */
  SqlItemTable(String jdbcUrl, boolean drops) throws SQLException {
    if (!jdbcUrl.matches("jdbc:(mariadb|mysql):.*")) {
      throw new ConfigException(
          "--jdbc-url is not MariaDB's or MySQL's; write it like jdbc:mariadb://HOST/DB?user=U&password=P");
    }
    url = jdbcUrl.replaceFirst("^jdbc:mysql:", "jdbc:mariadb:");
    execute(
        "CREATE TABLE %s (id BIGINT PRIMARY KEY, value VARBINARY(%d) NOT NULL) ENGINE=InnoDB"
            .formatted(name, PaperWorkload.MAX_VALUE_BYTES));
    cleanup = drops ? new CleanupOnExit(this::drop) : null;
  }

  void load(long keys, LongFunction<byte[]> valueOf, ProgressBar progress) throws SQLException {
    progress.begin("mysql: loading " + DisplayUnit.COUNT.format(keys) + " rows", keys);
    try (Connection connection = DriverManager.getConnection(url)) {
      for (long first = 0; first < keys; first += ROWS_PER_INSERT) {
        int rows = (int) Math.min(ROWS_PER_INSERT, keys - first);
        try (PreparedStatement insert =
            connection.prepareStatement(
                "INSERT INTO " + name + " VALUES (?,?)" + ",(?,?)".repeat(rows - 1))) {
          for (int row = 0; row < rows; row++) {
            insert.setLong(2 * row + 1, first + row);
            insert.setBytes(2 * row + 2, valueOf.apply(first + row));
          }
          insert.executeUpdate();
        }
        progress.advanceTo(first);
      }
    }
    progress.end();
  }

  String databaseVersion() throws SQLException {
    try (Connection connection = DriverManager.getConnection(url)) {
      return connection.getMetaData().getDatabaseProductVersion();
    }
  }

  @Override
  public void close() {
    if (cleanup != null) {
      cleanup.close();
    }
  }

  private void drop() {
    try {
      execute("DROP TABLE " + name);
    } catch (SQLException e) {
      LoggerFactory.getLogger(SqlItemTable.class)
          .warn("could not drop the table {}; drop it yourself", name);
    }
  }

  private void execute(String sql) throws SQLException {
    try (Connection connection = DriverManager.getConnection(url);
        Statement statement = connection.createStatement()) {
      statement.execute(sql);
    }
  }
}
