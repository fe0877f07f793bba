package io.slabwise.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.cli.harness.CheckedClient;
import io.slabwise.cli.harness.Client;
import io.slabwise.cli.harness.Load;
import io.slabwise.cli.harness.Slabwise;
import io.slabwise.cli.harness.Slabwise.Served;
import io.slabwise.cli.harness.Workload;
import io.slabwise.cli.options.QuantityParser.DurationConverter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Keeps 2,000 connections busy with mixed sizes and expiry on a device smaller than their data,
 * checks every value, and prints memory and throughput over time. It is no part of the build:
 * {@code tools/soak} runs it.
 */
class Soak {
  private static final int CONNECTIONS = 2000;
  private static final int ROWS = 20;
  private static final int MEMORY_MIB = 128;
  private static final Workload SMALL_VALUES = new Workload(300, 16, 16 << 10, 25, 2, 30);
  private static final Workload LARGE_VALUES = new Workload(50, 4 << 10, 1_000_000, 25, 2, 30);

  /** The totals at one moment. */
  private record Sample(
      double seconds, long answers, double cpuSeconds, Map<String, String> stats) {
    long stat(String name) {
      return Long.parseLong(stats.get(name));
    }
  }

  @TempDir Path folder;

  @Test
  void everyValueIsRightAndMemoryStaysWithinItsPromise() throws Exception {
    Duration length = new DurationConverter().convert(System.getProperty("soak.time", "20m"));
    String options = "serve -p 0 --device cache --size 1G --threads 2 --memory " + MEMORY_MIB;
    try (Served server = Slabwise.awaitReady(Slabwise.start(folder, Map.of(), options));
        Client observer = server.connect()) {
      List<CheckedClient> clients = new ArrayList<>();
      for (int id = 0; id < CONNECTIONS; id++) {
        clients.add(new CheckedClient(id, id % 100 == 0 ? LARGE_VALUES : SMALL_VALUES));
        clients.get(id).connect(server.port());
        clients.get(id).setAll();
      }
      assertThat(observer.stat("flash_erases")).as("cleaning has begun").isPositive();
      long pid = server.program().pid();
      System.out.printf(
          "%sServer pid %d, load pid %d%n",
          server.program().err(), pid, ProcessHandle.current().pid());
      System.out.println("seconds     ops/s  ops/cpu-s  hit %  RSS MiB      items   erases");

      var load = new Load(clients, 1);
      Sample first = sample(pid, load, observer);
      Sample last = first;
      for (int row = 0; row < ROWS; row++) {
        Thread.sleep(length.toMillis() / ROWS);
        Sample next = sample(pid, load, observer);
        print(first, last, next, memoryMib(pid, "VmRSS"));
        last = next;
      }
      load.stop();

      long hits = clients.stream().mapToLong(CheckedClient::hits).sum();
      long peakMib = memoryMib(pid, "VmHWM");
      System.out.printf(
          "%,d answers, %,d values checked, peak RSS %d MiB%n", load.answers(), hits, peakMib);
      assertThat(hits).isGreaterThan(clients.stream().mapToLong(CheckedClient::misses).sum() / 10);
      assertThat(clients).allMatch(client -> client.errors() == 0, "got no SERVER_ERROR");
      assertThat(peakMib).isLessThanOrEqualTo(MEMORY_MIB + 192);
      assertThat(server.program().terminate()).isZero();
    }
  }

  private static Sample sample(long pid, Load load, Client observer) throws Exception {
    Duration cpu = ProcessHandle.of(pid).orElseThrow().info().totalCpuDuration().orElseThrow();
    return new Sample(
        System.nanoTime() / 1e9, load.answers(), cpu.toMillis() / 1e3, observer.stats("stats"));
  }

  private static void print(Sample first, Sample from, Sample to, long residentMib) {
    long answers = to.answers() - from.answers();
    long hits = to.stat("get_hits") - from.stat("get_hits");
    System.out.printf(
        "%7.0f %9.0f %10.0f %6.1f %8d %10d %8d%n",
        to.seconds() - first.seconds(),
        answers / (to.seconds() - from.seconds()),
        answers / (to.cpuSeconds() - from.cpuSeconds()),
        100.0 * hits / (to.stat("cmd_get") - from.stat("cmd_get")),
        residentMib,
        to.stat("curr_items"),
        to.stat("flash_erases"));
  }

  private static long memoryMib(long pid, String field) throws Exception {
    return Files.readAllLines(Path.of("/proc/" + pid + "/status")).stream()
        .filter(line -> line.startsWith(field))
        .mapToLong(line -> Long.parseLong(line.replaceAll("\\D", "")) / 1024)
        .findFirst()
        .orElseThrow();
  }
}
