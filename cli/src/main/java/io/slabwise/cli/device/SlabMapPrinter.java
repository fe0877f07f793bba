package io.slabwise.cli.device;

import io.slabwise.kvcache.recovery.Inspection.InspectedSlab;
import io.slabwise.kvcache.recovery.Inspection.SlabUse;
import io.slabwise.libssd.Geometry;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.stream.IntStream;

/** Draws each channel's slabs twice, by fill and by wear. One mark may stand for several. */
final class SlabMapPrinter {
  private static final int MARKS_PER_LINE = 64;
  private static final int MAX_LINES = 16;

  private final Geometry geometry;
  private final List<InspectedSlab> slabs;
  private final int slabsPerMark;
  private final int mostErases;

  SlabMapPrinter(Geometry geometry, List<InspectedSlab> slabs) {
    this.geometry = geometry;
    this.slabs = slabs;
    int marksPerChannel = MARKS_PER_LINE * Math.max(1, MAX_LINES / geometry.channels());
    slabsPerMark = (slabs.size() - 1) / (geometry.channels() * marksPerChannel) + 1;
    mostErases = mostErases(slabs);
  }

  void write(PrintWriter out) {
    String scale = slabsPerMark == 1 ? "" : " (each mark is %d slabs)".formatted(slabsPerMark);
    out.printf("%nFill%s: 0-9 tenths live, . free, J journal, X bad%n", scale);
    draw(out, this::fill);
    out.printf("%nWear%s: 0 never erased, up to 9 for the most erases, %d%n", scale, mostErases);
    draw(out, this::wear);
  }

  private void draw(PrintWriter out, Function<List<InspectedSlab>, Character> markOf) {
    List<List<InspectedSlab>> channels = new ArrayList<>();
    IntStream.range(0, geometry.channels()).forEach(channel -> channels.add(new ArrayList<>()));
    for (int slab = 0; slab < slabs.size(); slab++) {
      channels.get(geometry.channelOf(slab)).add(slabs.get(slab));
    }
    for (int channel = 0; channel < channels.size(); channel++) {
      String heading = "channel " + channel;
      for (List<InspectedSlab> line : split(channels.get(channel), MARKS_PER_LINE * slabsPerMark)) {
        out.printf("%-12s", heading);
        split(line, slabsPerMark).forEach(group -> out.print(markOf.apply(group)));
        out.println();
        heading = "";
      }
    }
  }

  private char fill(List<InspectedSlab> group) {
    if (has(group, SlabUse.BAD)) {
      return 'X';
    }
    if (!has(group, SlabUse.RECORDS)) {
      return has(group, SlabUse.JOURNAL) ? 'J' : '.';
    }
    long liveBytes = group.stream().mapToLong(InspectedSlab::liveBytes).sum();
    return digit(10 * liveBytes / (group.size() * geometry.slabBytes()));
  }

  private char wear(List<InspectedSlab> group) {
    int erases = mostErases(group);
    return digit(erases == 0 ? 0 : (9L * erases - 1) / mostErases + 1);
  }

  private static char digit(long value) {
    return (char) ('0' + Math.min(9, value));
  }

  private static int mostErases(List<InspectedSlab> group) {
    return group.stream().mapToInt(InspectedSlab::erases).max().orElse(0);
  }

  private static boolean has(List<InspectedSlab> group, SlabUse use) {
    return group.stream().anyMatch(slab -> slab.use() == use);
  }

  private static List<List<InspectedSlab>> split(List<InspectedSlab> all, int size) {
    return IntStream.iterate(0, start -> start < all.size(), start -> start + size)
        .mapToObj(start -> all.subList(start, Math.min(all.size(), start + size)))
        .toList();
  }
}
