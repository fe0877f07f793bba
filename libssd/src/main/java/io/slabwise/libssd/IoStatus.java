package io.slabwise.libssd;

/** How an operation ended. */
public enum IoStatus {
  OK,
  /** This operation failed; the slab's other data and the rest of the device may be fine. */
  FAILED,
  /** The whole device is gone, and every later operation will fail too. */
  DEVICE_LOST,
  /**
   * The drive would not open a zone or chunk for an append, as happens when it has as many open as
   * it allows. The slab is unharmed, and that same append may be repeated.
   */
  NOT_OPENED
}
