package io.slabwise.experiments.testbed;

import com.sun.management.OperatingSystemMXBean;
import io.slabwise.emulator.nand.Backing;
import io.slabwise.experiments.report.DisplayUnit;
import io.slabwise.kvcache.engine.ConfigException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;

/** Chooses where an emulated drive keeps its bytes. */
public final class BackingChooser {
  private BackingChooser() {}

  /** Memory, if the bytes fit in a third of the machine's RAM; otherwise a temporary file. */
  public static Backing forBytes(long bytes) {
    if (bytes
        <= ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class).getTotalMemorySize()
            / 3) {
      return Backing.memory();
    }
    Path folder = Backing.temporaryFolder();
    if (folder.toFile().getUsableSpace() < bytes) {
      throw new ConfigException(
          "%s of emulated flash fit neither in memory nor in %s; run it smaller, or set TMPDIR to a folder with room"
              .formatted(DisplayUnit.BYTES.format(bytes), folder));
    }
    return Backing.temporaryFile(folder);
  }
}
