package io.slabwise.experiments.fdp;

import io.slabwise.emulator.ftl.FtlVictimPolicy;
import io.slabwise.emulator.ftl.ReclaimUnits;
import io.slabwise.emulator.ftl.SsdSpec;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.experiments.LabOptions;
import io.slabwise.experiments.OptionChecks;
import io.slabwise.experiments.fdp.FdpTrial.Filling;
import io.slabwise.experiments.report.Chart;
import io.slabwise.experiments.report.ClockKind;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.report.ReportRow;
import io.slabwise.experiments.workload.KeyPopularity;
import io.slabwise.experiments.workload.ValueSizes;
import io.slabwise.kvcache.engine.Settings;
import java.util.ArrayList;
import java.util.List;

/** Compares a full conventional SSD with and without Flexible Data Placement, under one load. */
public final class FdpExperiment {
  private static final int SLAB_BYTES = 64 << 10;
  private static final int PAGE_BYTES = 4096;
  private static final int CACHE_PAGES = 256;
  private static final int FLASH_PER_MEMORY = 32;
  private static final int DATA_PER_FLASH = 10;
  private static final int[] VALUE_BYTES = {1000, 2000, 4000, 8000};
  private static final int MEAN_VALUE_BYTES = 3750;

  /** The figures are those of this many fillings at the end. */
  private static final int WINDOW = 3;

  record Placement(String name, int handles, boolean keepsWriteOrder) {}

  static final Placement NONE = new Placement("none", 0, false);
  static final Placement ALL = new Placement("8 handles", 8, true);

  List<Placement> placements =
      List.of(
          NONE,
          new Placement("8 handles, victims in any order", 8, false),
          ALL,
          new Placement("4 handles", 4, true),
          new Placement("2 handles", 2, true));

  int driveUnits = 256;
  int fillingCount = 24;

  public int unitSlabs = 16;
  public double spare = 0.07;
  public double zipfExponent = 0.9;

  public LabReport run(LabOptions run) {
    OptionChecks.between("--unit-slabs", unitSlabs, 4, 1024);
    OptionChecks.between("--spare", spare, 0.05, 0.5);
    OptionChecks.between("--zipf", zipfExponent, 0.1, 1.2);
    var report = new LabReport("fdp", "Flexible Data Placement", ClockKind.SIMULATED);
    var table = report.table("placement", "A full drive, in steady state");
    Chart chart =
        report.chart(
            "fdp",
            "The drive's own write amplification",
            new Chart.Axis("times the drive has been written", DisplayUnit.COUNT),
            new Chart.Axis("write amplification", DisplayUnit.NUMBER));
    for (Placement placement : placements) {
      List<Filling> fillings = fill(placement, run);
      for (int i = 0; i < fillings.size(); i++) {
        chart.point(placement.name, i + 1, fillings.get(i).driveAmplification());
      }
      Filling before = window(fillings, Math.min(WINDOW, fillingCount - WINDOW));
      table.add(
          new ReportRow()
              .text("scheme", placement.name)
              .with(window(fillings, 0).row())
              .number("drive_before", before.driveAmplification())
              .fraction("hits_before", before.hitRatio()));
    }
    report
        .settings
        .count("seed", run.seed())
        .bytes("size_bytes", sizeBytes())
        .bytes("slab_bytes", SLAB_BYTES)
        .count("unit_slabs", unitSlabs)
        .fraction("spare", spare)
        .number("zipf_exponent", zipfExponent);
    report.note(
        "One client looks up values of 1 to 8 KB, ten times as much as the flash holds, and fills each miss. The drive has %d reclaim units, and cleans the emptiest. --scale does not apply."
            .formatted(driveUnits));
    report.note(
        "Each row writes the drive's size %d times. The figures are of the last %d; those of as many before show how steady they are."
            .formatted(fillingCount, WINDOW));
    return report;
  }

  private List<Filling> fill(Placement placement, LabOptions run) {
    run.progress().begin("fdp: " + placement.name, fillingCount);
    Settings settings =
        Settings.builder()
            .memoryBytes(Math.max(4 << 20, sizeBytes() / FLASH_PER_MEMORY))
            .maxItemBytes(FdpTrial.MAX_VALUE_BYTES)
            .keepsWriteOrder(placement.keepsWriteOrder)
            .build();
    int keyCount = (int) (DATA_PER_FLASH * sizeBytes() / MEAN_VALUE_BYTES);
    KeyPopularity keys = KeyPopularity.zipf(keyCount, zipfExponent, run.seed());
    ValueSizes sizes = ValueSizes.weighted(VALUE_BYTES, new double[] {1, 1, 1, 1}, run.seed());
    var fillings = new ArrayList<Filling>();
    try (var trial = new FdpTrial(drive(placement.handles), settings, keys, sizes, run.seed())) {
      while (fillings.size() < fillingCount) {
        fillings.add(trial.fillOnce());
        run.progress().advance();
      }
    }
    run.progress().end();
    return fillings;
  }

  private SsdSpec drive(int handles) {
    var nand = new NandGeometry(unitSlabs, 1, 1, SLAB_BYTES / PAGE_BYTES, PAGE_BYTES);
    var units = new ReclaimUnits(unitSlabs, handles);
    int pages = (int) (sizeBytes() / PAGE_BYTES);
    return SsdSpec.of(
            nand, NandTiming.FAST, pages, spare, FtlVictimPolicy.GREEDY, CACHE_PAGES, units)
        .withSpare(spare);
  }

  private long sizeBytes() {
    return (long) driveUnits * unitSlabs * SLAB_BYTES;
  }

  private static Filling window(List<Filling> fillings, int later) {
    int end = fillings.size() - later;
    return fillings.subList(end - WINDOW, end).stream().reduce(Filling::plus).orElseThrow();
  }
}
