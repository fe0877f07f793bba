package io.slabwise.libssd;

/**
 * Flash as numbered slabs, each filled in order and erased whole.
 *
 * <p>Any thread may start an operation, passing its own loop. The operation is queued until that
 * loop submits, and its completion runs later on that loop, never inside the starting call. The
 * memory given must stay untouched until then. A fault is an {@link IoStatus}; breaking a rule
 * stated here is a bug, and may throw.
 */
public interface Device extends AutoCloseable {
  /** What to call it in messages: its path, or the emulator's preset. */
  String name();

  /** Its kind and I/O path in a few words, such as "file, direct I/O". */
  String description();

  Geometry geometry();

  /** What the drive knew of a slab when it was opened. */
  SlabReport report(int slab);

  /**
   * Reads whole pages. Bytes that were not appended since the last erase come back arbitrary, or
   * fail. A read may race with an erase of its slab; the caller must check what it gets.
   */
  void read(IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done);

  /**
   * Appends whole write units at the slab's end, which is {@code offset}. A slab takes one append
   * at a time, of any length that fits. After a failure it takes no more until it is erased. On an
   * open-channel drive, nor does a slab that was partly filled when the drive was opened.
   */
  void append(
      IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done);

  /** The same, to one of the {@link #writeStreams}. A wrong stream costs only wear. */
  default void append(
      IoLoop loop,
      int slab,
      long offset,
      Memory from,
      int start,
      int bytes,
      int stream,
      Completion done) {
    append(loop, slab, offset, from, start, bytes, done);
  }

  /** Those that appends on this loop can reach. */
  default WriteStreams writeStreams(IoLoop loop) {
    return WriteStreams.NONE;
  }

  /** Ends a partly filled slab, so that it no longer counts as open. Does nothing to others. */
  void finish(IoLoop loop, int slab, Completion done);

  /** Makes a slab, in any state, ready for appends from offset 0. Old bytes may stay readable. */
  void erase(IoLoop loop, int slab, Completion done);

  /** Makes every operation that has already completed survive a power cut. */
  void sync(IoLoop loop, Completion done);

  /**
   * Whether the last operation that failed only found no room on the disk under the device, as one
   * on a sparse file may. Such an operation may be repeated as it was, whatever is said above.
   */
  default boolean isOutOfSpace() {
    return false;
  }

  /**
   * Whether a slab's last append failed only because the drive would not open it, as happens when
   * it has as many open as it allows. The slab is then unharmed, and the append may be repeated.
   */
  default boolean wasNotOpened(int slab) {
    return false;
  }

  /**
   * How much flash has been filled, beyond the appends that worked, to end slabs early since the
   * device was opened. It wears the flash as an append does.
   */
  default long paddedBytes() {
    return 0;
  }

  /** How many slabs a size stands for. A drive may lose some of it to rounding. */
  default long slabsIn(long sizeBytes) {
    return sizeBytes / geometry().slabBytes();
  }

  /**
   * Uses this much of the device from now on, as {@link DeviceOptions#sizeBytes} does: a shorter
   * file is extended, and a longer one keeps its end. The geometry then has at least the slabs that
   * fit. No operation may be in flight, and a failure changes nothing.
   */
  default void resize(long sizeBytes) {
    if (slabsIn(sizeBytes) > geometry().slabCount()) {
      throw new DeviceException(
          "%s has only %d bytes, not %d; ask for a smaller size"
              .formatted(name(), geometry().totalBytes(), sizeBytes));
    }
  }

  /** Cuts a file off here, and gives the rest back to its file system. A drive stays as it is. */
  default void truncate(long sizeBytes) {}

  /** Lets go of the device. No operation may be in flight. */
  @Override
  void close();
}
