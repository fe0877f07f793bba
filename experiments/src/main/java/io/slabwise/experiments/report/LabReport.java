package io.slabwise.experiments.report;

import java.util.List;

/**
 * One experiment's results.
 *
 * @param name its command, which also starts the names of its files
 * @param notes what was scaled and assumed, a sentence or two each
 */
public record LabReport(
    String name,
    String title,
    ReportRow settings,
    List<String> notes,
    List<ReportTable> tables,
    List<Chart> charts) {}
