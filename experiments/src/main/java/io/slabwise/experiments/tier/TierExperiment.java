package io.slabwise.experiments.tier;

import io.slabwise.experiments.LabOptions;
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

  private final LabOptions run;
  private final double scale;
  private final int[] keys;

  private TierExperiment(LabOptions run) {
    this.run = run;
    scale = Math.max(MIN_SCALE, run.scaleOr(1));
    KeyPopularity popularity = KeyPopularity.zipf((int) (KEYS * scale), ZIPF_EXPONENT, run.seed());
    keys =
        IntStream.range(0, (int) (REQUESTS * scale)).map(i -> (int) popularity.nextKey()).toArray();
  }

  public static LabReport run(LabOptions run) {
    return new TierExperiment(run).report();
  }

  private LabReport report() {
    run.progress().begin("tier", TRIALS);
    var report = new LabReport("tier", "Flash in the place of DRAM", ClockKind.SIMULATED);
    var chart =
        report.chart(
            "tier",
            "Hits as flash takes the place of DRAM",
            new Chart.Axis("cost, against the most DRAM", DisplayUnit.FRACTION),
            new Chart.Axis("hit ratio", DisplayUnit.FRACTION));
    var splits = report.table("splits", "Less DRAM, more flash");
    for (int[] split : SPLITS) {
      Settings settings = settings(split).build();
      TierTrial trial = trial(settings, 1);
      double cost = price(settings) / price(settings(SPLITS[0]).build());
      chart.point("default", cost, trial.hitRatio());
      splits.add(
          new ReportRow()
              .bytes("memory_bytes", settings.memoryBytes())
              .bytes("size_bytes", settings.sizeBytes())
              .fraction("cost", cost)
              .with(trial.row()));
    }
    compareFeatures(report.table("features", "One change at a time, on the second split"));
    run.progress().end();
    report
        .settings
        .count("seed", run.seed())
        .number("scale", scale)
        .count("requests", keys.length)
        .number("zipf_exponent", ZIPF_EXPONENT);
    report.note(
        "One client looks up made-up JSON values of about %d bytes, 10,000 times a second, and fills each miss. The cache starts empty."
            .formatted(JsonValueGenerator.MEAN_BYTES));
    report.note(
        "Latency is the emulated drive's alone: processor time, compression included, is not simulated.");
    report.note(
        "Cost assumes that a byte of DRAM costs as much as %.0f of flash. The least scale is %s."
            .formatted(DRAM_PRICE_IN_FLASH, MIN_SCALE));
    return report;
  }

  private void compareFeatures(ReportTable rows) {
    TierTrial plain = feature(rows, "default", settings(SPLITS[1]));
    feature(rows, "whole-slab LRU", settings(SPLITS[1]).gc(CleaningRule.LOCALITY));
    feature(rows, "no alignment", settings(SPLITS[1]).maxPaddingShare(0));
    Settings.Builder zstd = settings(SPLITS[1]).compress(Compression.ZSTD);
    feature(rows, "zstd, no dictionary", zstd.trainsDictionary(false));
    feature(rows, "zstd", zstd.trainsDictionary(true));

    double budgetBytes = plain.writtenBytes() / 2.0;
    long bytesPerDay = (long) (budgetBytes * 86_400e9 / (double) plain.nanos());
    feature(rows, "budget of half", settings(SPLITS[1]).writeBudgetBytesPerDay(bytesPerDay));
    rows.add(
        new ReportRow()
            .text("feature", "random admission, same budget")
            .with(admitAtRandom(budgetBytes).row()));
  }

  /** Fills a random share of the misses, adjusted until the flash writes meet the budget. */
  private TierTrial admitAtRandom(double budgetBytes) {
    double share = 0.5;
    TierTrial trial = trial(settings(SPLITS[1]).build(), share);
    for (int round = 0; round < 2; round++) {
      share = Math.min(1, share * Math.pow(budgetBytes / (double) trial.writtenBytes(), 0.8));
      trial = trial(settings(SPLITS[1]).build(), share);
    }
    return trial;
  }

  private TierTrial feature(ReportTable rows, String name, Settings.Builder settings) {
    TierTrial trial = trial(settings.build(), 1);
    rows.add(new ReportRow().text("feature", name).with(trial.row()));
    return trial;
  }

  private TierTrial trial(Settings settings, double filledShare) {
    TierTrial trial = TierTrial.run(settings, keys, filledShare, run.seed());
    run.progress().advance();
    return trial;
  }

  private Settings.Builder settings(int[] split) {
    return Settings.builder()
        .memoryBytes(Math.max(3 * MIB, (long) (split[0] * scale * MIB)))
        .sizeBytes(Math.round(split[1] * scale) * MIB)
        .maxItemBytes(4096);
  }

  private static double price(Settings settings) {
    return DRAM_PRICE_IN_FLASH * (double) settings.memoryBytes() + (double) settings.sizeBytes();
  }
}
