package io.slabwise.emulator;

import io.slabwise.libssd.Device;

/**
 * A drive that outlives the processes that use it, and the accidents a test can cause. Whatever is
 * left to chance follows from the seed of its faults.
 *
 * <p>A crash reads the memory of appends in flight, so free that memory afterwards. Then close the
 * loop, which forgets the dead process's events, and open the drive again.
 */
public interface SimulatedDrive extends AutoCloseable {
  /** Opens the drive as a new process would. The last device must have closed or crashed. */
  Device open();

  /** Each operation in flight is done, partly done or not done, and none completes. */
  void killProcess();

  /** Kills the process; and whatever was not synced may be lost or torn, in any order. */
  void cutPower();

  /** While the drive is lost, every operation ends with {@code DEVICE_LOST}. Its data stays. */
  void setLost(boolean lost);

  /** Silently flips one bit of a byte. */
  void flipBit(int slab, long offset);

  /** Silently turns a range into noise. */
  void destroy(int slab, long offset, int bytes);

  /** Frees the drive's data. */
  @Override
  void close();
}
