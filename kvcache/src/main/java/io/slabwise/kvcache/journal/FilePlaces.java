package io.slabwise.kvcache.journal;

import io.slabwise.kvcache.format.Checksum;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * Tells a file from any copy of it, and from itself on a later mount. A file system that fails
 * drops what it had not yet written, and nothing in a file shows that once it is mounted again.
 */
final class FilePlaces {
  private FilePlaces() {}

  /** The same in every container, as long as the volume stays mounted somewhere. */
  static long of(Path file) {
    try {
      Map<String, Object> facts = Files.readAttributes(file, "unix:dev,ino");
      long device = (Long) Objects.requireNonNull(facts.get("dev"));
      long inode = (Long) Objects.requireNonNull(facts.get("ino"));
      // A file in memory goes with its mount, so any that is there is on the same one.
      long mount = Files.getFileStore(file).type().equals("tmpfs") ? 1 : mountOf(device);
      return mount == 0
          ? StateFileStore.UNKNOWN_PLACE
          : Checksum.mix(inode + Checksum.mix(device + Checksum.mix(mount)));
    } catch (IOException e) {
      return StateFileStore.UNKNOWN_PLACE;
    }
  }

  /**
   * A mount's id differs in each container, and is reused. But ext4, XFS and F2FS make a folder in
   * /sys/fs each time that they take a device, and no two of those get the same inode number.
   */
  private static long mountOf(long device) throws IOException {
    long major = (device >>> 8 & 0xFFF) | (device >>> 32 & 0xFFFF_F000L);
    long minor = (device & 0xFF) | (device >>> 12 & 0xFFFF_FF00L);
    Path name = Path.of("/sys/dev/block/" + major + ":" + minor).toRealPath().getFileName();
    for (String type : List.of("ext4", "xfs", "f2fs")) {
      Path folder = Path.of("/sys/fs", type).resolve(name);
      if (Files.isDirectory(folder)) {
        return (Long) Files.getAttribute(folder, "unix:ino");
      }
    }
    return 0;
  }
}
