package io.slabwise.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.cli.harness.CheckedClient;
import io.slabwise.cli.harness.Client;
import io.slabwise.cli.harness.Load;
import io.slabwise.cli.harness.Slabwise;
import io.slabwise.cli.harness.Slabwise.Served;
import io.slabwise.cli.harness.Workload;
import java.nio.file.Path;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Kills a real server under write load, again and again, and reads everything back each time. */
class KillIT {
  private static final int KILLS_PER_DEVICE = Integer.getInteger("kills", 10);
  private static final String OPTIONS = "--device cache --size 64M --memory 32M --threads 2";

  @TempDir Path folder;

  @ParameterizedTest(name = "{0}")
  @CsvSource({"device larger than the data, 5000, false", "device smaller than it, 18000, true"})
  void nothingIsStaleAndNearlyAllIsBack(String name, int keysPerClient, boolean evicts)
      throws Exception {
    var workload = new Workload(keysPerClient, 500, 8000, 80, 5, 0);
    List<CheckedClient> clients =
        List.of(new CheckedClient(0, workload), new CheckedClient(1, workload));
    var random = new SplittableRandom(keysPerClient);
    long held = 0;
    long evictions = 0;
    double worstShare = 1;
    for (int kills = 0; kills <= KILLS_PER_DEVICE; kills++) {
      try (Served server = Slabwise.serve(folder, OPTIONS);
          Client observer = server.connect()) {
        long back = 0;
        for (CheckedClient client : clients) {
          client.connect(server.port());
          if (kills == 0) {
            client.setAll();
          } else {
            back += client.getAll();
          }
        }
        if (kills > 0) {
          worstShare = Math.min(worstShare, (double) back / held);
          assertThat(worstShare).as("%d of %d after kill %d", back, held, kills).isGreaterThan(.95);
        }
        if (kills < KILLS_PER_DEVICE) {
          var load = new Load(clients, 16);
          load.awaitMore(random.nextInt(2000, 12_000));
          var stats = observer.stats("stats");
          server.program().kill();
          load.awaitDisconnection();
          // A kill is meant to lose the items that live only in DRAM.
          held =
              Long.parseLong(stats.get("curr_items"))
                  - Long.parseLong(stats.get("dram_only_items"));
          evictions += Long.parseLong(stats.get("evictions"));
        }
      }
    }
    assertThat(evictions > 0).as("%d evictions", evictions).isEqualTo(evicts);
    System.out.printf("%s: at worst %.1f%% came back%n", name, 100 * worstShare);
  }
}
