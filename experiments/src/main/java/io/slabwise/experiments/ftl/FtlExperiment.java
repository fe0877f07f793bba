package io.slabwise.experiments.ftl;

import io.slabwise.emulator.ftl.FtlVictimPolicy;
import io.slabwise.emulator.ftl.SsdSpec;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.experiments.EnumNames;
import io.slabwise.experiments.LabOptions;
import io.slabwise.experiments.OptionChecks;
import io.slabwise.experiments.report.Chart;
import io.slabwise.experiments.report.ClockKind;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.report.ProgressBar;
import io.slabwise.experiments.report.ReportRow;
import io.slabwise.experiments.trace.BlockAccess.BlockAccessKind;
import io.slabwise.experiments.trace.BlockTraceFormat;
import io.slabwise.experiments.workload.KeyPopularity;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/** Runs one load on a conventional SSD, for each spare share, policy and block size. */
public final class FtlExperiment {
  /** Which pages synthetic writes go to. */
  public enum WritePattern {
    UNIFORM,
    ZIPF,
    NORMAL,
    SEQUENTIAL
  }

  private static final int PAGE_BYTES = 16 << 10;
  private static final int CHANNELS = 12;
  private static final int DEFAULT_BLOCKS = 4096;
  private static final int AGEING_FILLS = 8;
  private static final int MEASURED_FILLS = 2;
  private static final int SYNTHETIC_QUEUE_DEPTH = 32;
  private static final int TRACE_QUEUE_DEPTH = 1024;
  private static final double ZIPF_EXPONENT = 0.99;
  private static final double NORMAL_SIGMA = 0.1;

  public List<Double> spares = List.of(0.07, 0.1, 0.15, 0.2, 0.25, 0.35);
  public List<FtlVictimPolicy> policies = List.of(FtlVictimPolicy.values());
  public List<Integer> pagesPerBlock = List.of(64);
  public WritePattern skew = WritePattern.UNIFORM;
  public @Nullable Path trace;
  public BlockTraceFormat format = BlockTraceFormat.MQSIM;
  public int passes = 1;

  /** The capacity that the host sees; 0 for 4096 blocks, times the scale. */
  public long sizeBytes;

  public long cacheBytes = 4 << 20;

  public LabReport run(LabOptions run) {
    var specs = new LinkedHashMap<SsdSpec, Double>();
    for (int pages : pagesPerBlock) {
      for (FtlVictimPolicy policy : policies) {
        spares.stream()
            .sorted()
            .forEach(spare -> specs.put(spec(run, policy, spare, pages), spare));
      }
    }
    var report = new LabReport("ftl", "A conventional SSD alone", ClockKind.SIMULATED);
    var chart =
        report.chart(
            "amplification",
            "Write amplification of a conventional SSD",
            new Chart.Axis("spare space", DisplayUnit.FRACTION),
            new Chart.Axis("bytes programmed for each byte written", DisplayUnit.NUMBER));
    var table = report.table("sweep", "Write amplification, wear and latency");
    specs.forEach((spec, spare) -> table.add(measure(run, spec, spare, chart)));
    report
        .settings
        .count("seed", run.seed())
        .bytes("page_bytes", PAGE_BYTES)
        .count("channels", CHANNELS)
        .bytes("cache_bytes", cacheBytes)
        .text("load", trace == null ? EnumNames.of(skew) : trace.toString());
    report.note(ageingNote());
    report.note(
        "Spare space leaves out the open and reserved blocks. Wear is in erases of one block.");
    return report;
  }

  private SsdSpec spec(LabOptions run, FtlVictimPolicy policy, double spare, int pages) {
    OptionChecks.between("--spare", spare, 0.01, 0.9);
    OptionChecks.between("--pages-per-block", pages, 2, 4096);
    OptionChecks.between("--passes", passes, 1, 1e6);
    OptionChecks.between("--size", (double) sizeBytes, 0, 1L << 41);
    double userPages =
        sizeBytes > 0
            ? (double) sizeBytes / PAGE_BYTES
            : Math.max(512, DEFAULT_BLOCKS * run.scaleOr(1)) * pages;
    var like = new NandGeometry(CHANNELS, 1, 1, pages, PAGE_BYTES);
    int cachePages = (int) Math.min(userPages, (double) cacheBytes / PAGE_BYTES);
    return SsdSpec.of(like, NandTiming.PAPER, (int) userPages, spare, policy, cachePages)
        .withSpare(spare);
  }

  private ReportRow measure(LabOptions run, SsdSpec spec, double spare, Chart chart) {
    int pages = spec.geometry().pagesPerBlock();
    String series =
        EnumNames.of(spec.policy()) + (pagesPerBlock.size() > 1 ? ", " + pages + " pages" : "");
    String label = "ftl: " + series + ", spare " + spare;
    var driver = new SsdLoadDriver(spec, trace == null ? SYNTHETIC_QUEUE_DEPTH : TRACE_QUEUE_DEPTH);
    driver.ssd().age(LongStream.range(0, spec.userPages()));
    KeyPopularity writes = popularity(spec.userPages(), run.seed());
    driver
        .ssd()
        .age(LongStream.generate(writes::nextKey).limit((long) AGEING_FILLS * spec.userPages()));
    if (trace == null) {
      write(driver, writes, run.progress(), label);
    } else {
      new BlockTraceReplayer(driver, trace, format).run(passes, run.progress(), label);
    }
    double amplification = driver.writeAmplification();
    chart.point(series, spare, amplification);
    double model =
        trace == null && skew == WritePattern.UNIFORM
            ? WriteAmplificationModel.writeAmplification(spec.policy(), spare, pages)
            : Double.NaN;
    chart.point(series + ", model", spare, model);
    return new ReportRow()
        .text("policy", EnumNames.of(spec.policy()))
        .fraction("spare", spare)
        .count("pages_per_block", pages)
        .number("write_amplification", amplification)
        .number("analytic_model", model)
        .with(trace == null ? new ReportRow() : driver.requests())
        .with(driver.costs());
  }

  private static void write(
      SsdLoadDriver driver, KeyPopularity pages, ProgressBar progress, String label) {
    long writes = (long) MEASURED_FILLS * driver.ssd().spec().userPages();
    progress.begin(label, writes);
    driver.startMeasuring();
    for (long write = 0; write < writes; write++) {
      driver.send(
          BlockAccessKind.WRITE,
          pages.nextKey() * PAGE_BYTES,
          PAGE_BYTES,
          driver.awaitRoom(),
          page -> page);
      progress.advanceTo(write);
    }
    progress.end();
  }

  private KeyPopularity popularity(int pages, long seed) {
    return switch (skew) {
      case UNIFORM -> KeyPopularity.uniform(pages, seed);
      case ZIPF -> KeyPopularity.zipf(pages, ZIPF_EXPONENT, seed);
      case NORMAL -> KeyPopularity.movingNormal(pages, NORMAL_SIGMA, 0, seed);
      case SEQUENTIAL -> KeyPopularity.sequential(pages);
    };
  }

  private String ageingNote() {
    String ageing =
        "The drive is filled, then overwritten %d times with %s writes of one page. "
            .formatted(AGEING_FILLS, EnumNames.of(skew));
    return ageing
        + (trace == null
            ? "The figures are for %d more fillings, %d writes at a time."
                .formatted(MEASURED_FILLS, SYNTHETIC_QUEUE_DEPTH)
            : "The figures are for pass %d of the trace. Until the passes have written several times the drive's size, they owe more to that ageing than to the trace: raise --passes or lower --size."
                .formatted(passes));
  }
}
