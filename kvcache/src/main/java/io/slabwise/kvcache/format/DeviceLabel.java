package io.slabwise.kvcache.format;

import io.slabwise.kvcache.Mode;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Says which cache a device belongs to. All that is written to it starts with one, so there is no
 * single header to tear, and none to rewrite.
 *
 * <pre>
 * 0       8         10     11      12        13        14          16       24         32          40          44     48    56     60
 * | magic | version | kind | store | granule | devices | writeUnit | secret | deviceId | slabBytes | slabCount | slab | run | zero | checksum |
 * </pre>
 *
 * Every version keeps the magic, the version and the checksum where they are.
 *
 * @param slab the slab that it was written to
 * @param run rises with each start of the cache
 */
public record DeviceLabel(
    int version, LabelKind kind, DeviceIdentity identity, int slab, long run) {
  public static final int BYTES = 64;
  public static final int VERSION = 2;

  /** Labels lie only at multiples of this. It is also the page that damage is taken to strike. */
  public static final int ALIGNMENT = 4096;

  private static final long MAGIC = 0x6573697762616c73L; // "slabwise"
  private static final int CHECKSUM = 60;
  private static final List<LabelKind> KINDS = List.of(LabelKind.values());

  /** What follows the label, in the order of their codes. */
  public enum LabelKind {
    FRAME,
    JOURNAL,
    WITNESS
  }

  /**
   * What is fixed when a device is formatted, and its size, which the newest label tells.
   *
   * @param secret keys the hash, and is the same on all devices of a cache
   * @param granuleBytes records start at multiples of this, until the journal names another
   * @param devices how many devices were formatted together
   * @param writeUnitBytes the one that it was formatted with, or 0 if that was not noted
   */
  public record DeviceIdentity(
      long secret,
      long deviceId,
      long slabBytes,
      int slabCount,
      int granuleBytes,
      Mode mode,
      int devices,
      int writeUnitBytes) {
    public long totalBytes() {
      return slabCount * slabBytes;
    }

    public DeviceIdentity withSlabCount(int count) {
      return new DeviceIdentity(
          secret, deviceId, slabBytes, count, granuleBytes, mode, devices, writeUnitBytes);
    }
  }

  public static boolean hasMagic(ByteBuffer in, int at) {
    return in.getLong(at) == MAGIC;
  }

  public static int version(ByteBuffer in, int at) {
    return in.getChar(at + 8);
  }

  /** Returns null unless an undamaged label is there. */
  public static @Nullable DeviceLabel read(ByteBuffer in, Checksum checksum, int at) {
    if (!hasMagic(in, at) || in.getInt(at + CHECKSUM) != checksum.of(at, CHECKSUM)) {
      return null;
    }
    var identity =
        new DeviceIdentity(
            in.getLong(at + 16),
            in.getLong(at + 24),
            in.getLong(at + 32),
            in.getInt(at + 40),
            1 << in.get(at + 12),
            in.get(at + 11) != 0 ? Mode.STORE : Mode.CACHE,
            Byte.toUnsignedInt(in.get(at + 13)),
            in.getChar(at + 14) * ALIGNMENT);
    // A later version may have more kinds, and must still be recognized to be refused.
    LabelKind kind = KINDS.get(Math.min(Byte.toUnsignedInt(in.get(at + 10)), KINDS.size() - 1));
    return new DeviceLabel(
        version(in, at), kind, identity, in.getInt(at + 44), in.getLong(at + 48));
  }

  public void write(ByteBuffer to, Checksum checksum, int at) {
    to.putLong(at, MAGIC);
    to.putChar(at + 8, (char) version);
    to.put(at + 10, (byte) KINDS.indexOf(kind));
    to.put(at + 11, (byte) (identity.mode == Mode.STORE ? 1 : 0));
    to.put(at + 12, (byte) Integer.numberOfTrailingZeros(identity.granuleBytes));
    to.put(at + 13, (byte) identity.devices);
    to.putChar(at + 14, (char) (identity.writeUnitBytes / ALIGNMENT));
    to.putLong(at + 16, identity.secret);
    to.putLong(at + 24, identity.deviceId);
    to.putLong(at + 32, identity.slabBytes);
    to.putInt(at + 40, identity.slabCount);
    to.putInt(at + 44, slab);
    to.putLong(at + 48, run);
    to.putInt(at + 56, 0);
    to.putInt(at + CHECKSUM, checksum.of(at, CHECKSUM));
  }
}
