package io.slabwise.experiments.testbed;

import static java.util.Objects.requireNonNullElse;

import io.slabwise.emulator.DriveSpec;
import io.slabwise.emulator.EmulatedSsd;
import io.slabwise.emulator.ftl.ConventionalSsd;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.emulator.nand.Nand;
import io.slabwise.emulator.nand.NandGeometry;
import io.slabwise.experiments.testbed.CacheScheme.SchemeDriveKind;
import io.slabwise.experiments.workload.PaperWorkload;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.policy.PaperCleaning;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import org.jspecify.annotations.Nullable;

/** A scheme's drive and settings, ready for an engine in simulated or real time. */
public final class SchemeSetup implements AutoCloseable {

  static final int PAPER_INDEX_ENTRY_BYTES = 44;

  private static final int OWN_INDEX_ENTRY_BYTES = 12;
  private static final int FIXED_MEMORY_BYTES = 2 << 20;

  public final Settings settings;

  private final Backing backing;
  private final Nand nand;
  private final @Nullable ConventionalSsd conventional;
  private final Device device;

  /**
   * Builds the drive and chooses the settings.
   *
   * @param paperBytes the size of the flash before scaling
   * @param recordBytes about how large a record is, to size the index
   * @param firmwareLoop where a conventional SSD does its background work
   */
  public SchemeSetup(
      CacheScheme scheme,
      ExperimentScale scale,
      double paperBytes,
      int recordBytes,
      IoLoop firmwareLoop) {
    NandGeometry flash = scale.flash(paperBytes);
    Settings.Builder builder = Settings.builder();
    builder.profile(Settings.Profile.PAPER);
    builder.slabBytes(scale.slabBytes());
    // The server counts the key and a header against this limit too.
    builder.maxItemBytes(PaperWorkload.MAX_VALUE_BYTES + 128);
    scheme.configure().accept(builder);
    Settings chosen = builder.build();
    long bufferBytes = scale.bufferBytes();
    long items = flash.totalBytes() / recordBytes;
    if (chosen.profile() == Settings.Profile.PAPER) {
      builder.victimChooser(
          new PacedCleaningPolicy(
              requireNonNullElse(chosen.victimChooser(), new PaperCleaning(chosen.gc())),
              firmwareLoop,
              scheme.copyMicros() * 1e3 * scale.slabBytes() / recordBytes));
      // The paper's prototype fills the least worn slab first, but moves no data for wear's sake.
      builder.levelsWear(false);
      // Enough that the index never has to evict. This profile leaves spare memory unused.
      builder.bufferBytes(bufferBytes);
      builder.memoryBytes(2 * bufferBytes + PAPER_INDEX_ENTRY_BYTES * items + FIXED_MEMORY_BYTES);
    } else {
      // The default profile caches values in spare memory, so a fair comparison leaves it little.
      builder.memoryBytes(bufferBytes + OWN_INDEX_ENTRY_BYTES * items + FIXED_MEMORY_BYTES);
    }
    backing = BackingChooser.forBytes(flash.totalBytes());
    if (scheme.kind() == SchemeDriveKind.OPEN_CHANNEL) {
      conventional = null;
      nand = new Nand(flash, backing);
      device = EmulatedSsd.open(DriveSpec.of(flash, scale.timing()), flash.blockBytes(), nand);
    } else {
      boolean trims = scheme.kind() == SchemeDriveKind.CONVENTIONAL_WITH_TRIM;
      var commercial = new FatcacheSsd(flash, scale, trims, firmwareLoop);
      builder.provisioning(commercial.provisioning());
      conventional = commercial.ssd;
      nand = conventional.nand();
      device = commercial.open(backing, scheme.kind() == SchemeDriveKind.CONVENTIONAL_SYNCHRONOUS);
    }
    settings = builder.build();
  }

  public Device device() {
    return device;
  }

  /** Runs a task once the scheme would take a request, perhaps on another thread. */
  public void whenReady(Runnable task) {
    if (device instanceof StallOnFlushDevice gate) {
      gate.whenOpen(task);
    } else {
      task.run();
    }
  }

  /** Blocks erased, as the NAND counts them. */
  long erases() {
    return nand.counts().erases();
  }

  long pageCopyBytes() {
    return conventional == null ? 0 : conventional.copiedPages() * nand.geometry().pageBytes();
  }

  /** The drive's own page map, at four bytes a page. */
  long driveMapBytes() {
    return conventional == null ? 0 : 4L * conventional.spec().userPages();
  }

  /** Close the engine first. */
  @Override
  public void close() {
    backing.close();
  }
}
