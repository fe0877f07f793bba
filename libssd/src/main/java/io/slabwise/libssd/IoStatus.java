package io.slabwise.libssd;

/** How an operation ended. */
public enum IoStatus {
  OK,
  /** This operation failed; the slab's other data and the rest of the device may be fine. */
  FAILED,
  /** The whole device is gone, and every later operation will fail too. */
  DEVICE_LOST
}
