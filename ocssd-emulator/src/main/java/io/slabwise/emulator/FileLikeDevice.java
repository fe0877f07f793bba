package io.slabwise.emulator;

import io.slabwise.libssd.Device;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.SlabReport;
import java.util.Objects;

/** A base for devices whose slabs are ranges of bytes, with no write pointers and no wear. */
public abstract class FileLikeDevice implements Device {
  private final String name;
  private final String description;
  private final Geometry geometry;

  protected FileLikeDevice(String name, String description, Geometry geometry) {
    this.name = name;
    this.description = description;
    this.geometry = geometry;
  }

  @Override
  public final String name() {
    return name;
  }

  @Override
  public final String description() {
    return description;
  }

  @Override
  public final Geometry geometry() {
    return geometry;
  }

  @Override
  public final SlabReport report(int slab) {
    return new SlabReport(SlabReport.UNKNOWN, 0, false);
  }

  /** Where a range starts. Throws unless it is whole units within one slab. */
  protected final long positionOf(int slab, long offset, long bytes, int unitBytes) {
    Objects.checkIndex(slab, geometry.slabCount());
    Objects.checkFromIndexSize(offset, bytes, geometry.slabBytes());
    if (bytes == 0 || bytes % unitBytes != 0 || offset % unitBytes != 0) {
      throw new IllegalArgumentException(
          "%d bytes at %d are not whole units of %d".formatted(bytes, offset, unitBytes));
    }
    return slab * geometry.slabBytes() + offset;
  }
}
