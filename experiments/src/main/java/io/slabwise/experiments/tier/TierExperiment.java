package io.slabwise.experiments.tier;

import io.slabwise.experiments.RunOptions;
import io.slabwise.experiments.report.Chart;
import io.slabwise.experiments.report.ClockKind;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.report.ReportRow;
import io.slabwise.experiments.report.ReportTable;
import io.slabwise.experiments.workload.KeyPopularity;
import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.policy.CleaningRule;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/** Measures what is lost and saved as flash replaces DRAM, after MyNVM (EuroSys '18). */
public final class TierExperiment {
  private static final long MIB = 1 << 20;
  private static final int KEYS = 1_000_000;
  private static final int REQUESTS = 1_500_000;
  private static final double ZIPF_EXPONENT = 0.9;
  private static final double MIN_SCALE = 0.2;
  private static final double DRAM_PRICE_IN_FLASH = 30;
  private static final int TRIALS = 13;

  /** Memory and flash in MiB. The features are compared on the second. */
  private static final int[][] SPLITS = {{48, 24}, {16, 32}, {12, 64}, {8, 128}};

  private final RunOptions run;
  private final double scale;
  private final int[] keys;
  private int trials;

  private TierExperiment(RunOptions run) {
    this.run = run;
    scale = Math.max(MIN_SCALE, run.scaleOr(1));
    KeyPopularity popularity = KeyPopularity.zipf((int) (KEYS * scale), ZIPF_EXPONENT, run.seed());
    keys =
        IntStream.range(0, (int) (REQUESTS * scale)).map(i -> (int) popularity.nextKey()).toArray();
  }

  public static LabReport run(RunOptions run) {
    return new TierExperiment(run).report();
  }

  private LabReport report() {
    run.progress().begin("tier", TRIALS);
    var chart =
        new Chart(
            "tier",
            "Hits as flash takes the place of DRAM",
            ClockKind.SIMULATED,
            new Chart.Axis("cost, against the most DRAM", DisplayUnit.FRACTION),
            new Chart.Axis("hit ratio", DisplayUnit.FRACTION));
    var splits = new ArrayList<ReportRow>();
    for (int[] split : SPLITS) {
      Settings settings = settings(split, unchanged -> {});
      TierTrial trial = trial(settings, 1);
      double cost = price(settings) / price(settings(SPLITS[0], unchanged -> {}));
      chart.point("default", cost, trial.hitRatio());
      splits.add(
          new ReportRow()
              .bytes("memory_bytes", settings.memoryBytes())
              .bytes("size_bytes", settings.sizeBytes())
              .fraction("cost", cost)
              .with(trial.row()));
    }
    List<ReportRow> features = features();
    run.progress().end();
    return new LabReport(
        "tier",
        "Flash in the place of DRAM",
        new ReportRow()
            .count("seed", run.seed())
            .number("scale", scale)
            .count("requests", keys.length)
            .number("zipf_exponent", ZIPF_EXPONENT),
        List.of(
            "One client looks up made-up JSON values of about %d bytes, 10,000 times a second, and fills each miss. The cache starts empty."
                .formatted(JsonValueGenerator.MEAN_BYTES),
            "Latency is the emulated drive's alone: processor time, compression included, is not simulated.",
            "Cost assumes that a byte of DRAM costs as much as %.0f of flash. The least scale is %s."
                .formatted(DRAM_PRICE_IN_FLASH, MIN_SCALE)),
        List.of(
            new ReportTable("splits", "Less DRAM, more flash", ClockKind.SIMULATED, splits),
            new ReportTable(
                "features",
                "One change at a time, on the second split",
                ClockKind.SIMULATED,
                features)),
        List.of(chart));
  }

  private List<ReportRow> features() {
    var rows = new ArrayList<ReportRow>();
    TierTrial plain = feature(rows, "default", settings -> {});
    feature(rows, "whole-slab LRU", settings -> settings.gc(CleaningRule.LOCALITY));
    feature(rows, "no alignment", settings -> settings.maxPaddingShare(0));
    feature(
        rows,
        "zstd, no dictionary",
        settings -> {
          settings.compress(Compression.ZSTD);
          settings.trainsDictionary(false);
        });
    feature(rows, "zstd", settings -> settings.compress(Compression.ZSTD));
    double budgetBytes = plain.writtenBytes() / 2.0;
    long bytesPerDay = (long) (budgetBytes * 86_400e9 / (double) plain.nanos());
    feature(rows, "budget of half", settings -> settings.writeBudgetBytesPerDay(bytesPerDay));
    rows.add(
        new ReportRow()
            .text("feature", "random admission, same budget")
            .with(admitAtRandom(budgetBytes).row()));
    return rows;
  }

  /** Fills a random share of the misses, adjusted until the flash writes meet the budget. */
  private TierTrial admitAtRandom(double budgetBytes) {
    double share = 0.5;
    TierTrial trial = trial(settings(SPLITS[1], unchanged -> {}), share);
    for (int round = 0; round < 2; round++) {
      share = Math.min(1, share * Math.pow(budgetBytes / (double) trial.writtenBytes(), 0.8));
      trial = trial(settings(SPLITS[1], unchanged -> {}), share);
    }
    return trial;
  }

  private TierTrial feature(List<ReportRow> rows, String name, Consumer<Settings.Builder> change) {
    TierTrial trial = trial(settings(SPLITS[1], change), 1);
    rows.add(new ReportRow().text("feature", name).with(trial.row()));
    return trial;
  }

  private TierTrial trial(Settings settings, double filledShare) {
    TierTrial trial = TierTrial.run(settings, keys, filledShare, run.seed());
    run.progress().advanceTo(++trials);
    return trial;
  }

  private Settings settings(int[] split, Consumer<Settings.Builder> change) {
    var settings = Settings.builder();
    settings.memoryBytes(Math.max(3 * MIB, (long) (split[0] * scale * MIB)));
    settings.sizeBytes(Math.round(split[1] * scale) * MIB);
    settings.maxItemBytes(4096);
    change.accept(settings);
    return settings.build();
  }

  private static double price(Settings settings) {
    return DRAM_PRICE_IN_FLASH * (double) settings.memoryBytes() + (double) settings.sizeBytes();
  }
}
