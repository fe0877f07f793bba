package io.slabwise.emulator;

import io.slabwise.emulator.ftl.ServedSsd;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.emulator.nand.NandTiming;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import java.util.Arrays;
import java.util.Locale;
import java.util.stream.Collectors;

/** The drives that {@code --device emulator:PRESET} names. */
@SuppressWarnings("ImmutableEnumChecker") // Its fields are records of numbers.
public enum EmulatorPreset {
  /** 1 GiB of fast flash: 8 channels, 16 LUNs, 2 MiB blocks. */
  SMALL(new NandGeometry(8, 2, 32, 128, 16 << 10), NandTiming.FAST, 2),

  /** DIDACache's drive of 1.5 TiB: 12 channels, 192 LUNs, 8 MiB blocks. */
  PAPER(new NandGeometry(12, 16, 1024, 512, 16 << 10), NandTiming.PAPER, 0),

  /** An SSD with its own translation layer, on flash like that of {@link #SMALL}. */
  CONVENTIONAL(SMALL.whole, SMALL.timing, 0),

  /** The same, with Flexible Data Placement. */
  FDP(SMALL.whole, SMALL.timing, 0);

  private static final int FDP_HANDLES = 8;

  private static final long MAX_BLOCKS = 1 << 18;
  private static final long LARGEST_DEFAULT_SLAB_BYTES = 8 << 20;
  private static final int FEWEST_DEFAULT_SLABS = 128;

  private final NandGeometry whole;
  private final NandTiming timing;
  private final int hiddenPages;

  EmulatorPreset(NandGeometry whole, NandTiming timing, int hiddenPages) {
    this.whole = whole;
    this.timing = timing;
    this.hiddenPages = hiddenPages;
  }

  public static EmulatorPreset named(String name) {
    for (EmulatorPreset preset : values()) {
      if (preset.label().equals(name)) {
        return preset;
      }
    }
    String labels =
        Arrays.stream(values()).map(EmulatorPreset::label).collect(Collectors.joining(", "));
    throw new DeviceException(
        "the emulator has no preset '%s'; use one of %s".formatted(name, labels));
  }

  /**
   * This open-channel drive at another size, rounded down to the same number of blocks in each LUN;
   * 0 keeps its own. It loses LUNs only if there is not a block for each.
   */
  public DriveSpec spec(long sizeBytes) {
    long blocks = sizeBytes == 0 ? whole.blocks() : sizeBytes / whole.blockBytes();
    if (blocks < whole.channels() || blocks > MAX_BLOCKS) {
      long blockMebibytes = whole.blockBytes() >> 20;
      throw new DeviceException(
          "%s cannot have %d bytes; give a --size from %dM to %dG"
              .formatted(
                  deviceName(),
                  sizeBytes,
                  whole.channels() * blockMebibytes,
                  (MAX_BLOCKS * blockMebibytes) >> 10));
    }
    int blocksPerChannel = (int) (blocks / whole.channels());
    int luns = Math.min(whole.lunsPerChannel(), blocksPerChannel);
    var geometry =
        new NandGeometry(
            whole.channels(),
            luns,
            blocksPerChannel / luns,
            whole.pagesPerBlock(),
            whole.pageBytes());
    return new DriveSpec(deviceName(), geometry, timing, 1, hiddenPages, geometry.blocks(), true);
  }

  /**
   * Opens a blank drive for a server. Its data lies in a temporary file, and goes when the device
   * closes. Either size may be 0, for the default.
   */
  public Device open(long sizeBytes, long slabBytes) {
    if (this == CONVENTIONAL || this == FDP) {
      long bytes = sizeBytes == 0 ? whole.totalBytes() : sizeBytes;
      return ServedSsd.open(
          deviceName(), whole, timing, this == FDP ? FDP_HANDLES : 0, bytes, slabBytes);
    }
    DriveSpec spec = spec(sizeBytes);
    long defaultSlabBytes =
        Math.min(LARGEST_DEFAULT_SLAB_BYTES, spec.geometry().totalBytes() / FEWEST_DEFAULT_SLABS);
    Backing file = Backing.temporaryFile(Backing.temporaryFolder());
    var nand = new Nand(spec.geometry(), file);
    return EmulatedSsd.open(spec, slabBytes == 0 ? defaultSlabBytes : slabBytes, nand);
  }

  private String label() {
    return name().toLowerCase(Locale.ROOT);
  }

  private String deviceName() {
    return "emulator:" + label();
  }
}
