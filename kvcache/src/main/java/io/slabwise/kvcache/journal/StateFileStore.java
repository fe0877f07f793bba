package io.slabwise.kvcache.journal;

import io.slabwise.libssd.Device;
import java.util.List;
import java.util.Map;

/** What the machine keeps for a cache beside its devices. It outlasts the process, but not all. */
public interface StateFileStore {
  /** As a place: nothing tells this file from a copy of it, or this mount from the last. */
  long UNKNOWN_PLACE = 0;

  /** A small file. Each put lands whole and in order, whenever the process dies. */
  interface StateWords {
    long get(int index);

    void put(int index, long word);

    /** Makes the words outlast a power cut too. */
    void force();

    /**
     * Throws now if an earlier get or put by this thread went to a file that was no longer there.
     */
    default void throwIfFaulted() {}
  }

  /** Changes whenever the machine starts, as words that were not forced may then be lost. */
  long bootId();

  /** Opens a device's state file, or makes one of zeros. */
  StateWords open(Device device, long deviceId, int words);

  /** Changes when a state file is replaced, or its file system is mounted anew. */
  long placeOfStateFile(Device device, long deviceId);

  /** The same for a device that is a file. */
  long placeOfDevice(Device device);

  /** The first words of every state file in the places where this device's would be. */
  List<long[]> headersNear(Device device, int words);

  /** Makes words in shared memory, where the failure of a file system does not reach them. */
  StateWords createShared(long name, int words);

  /** Zeros if they are gone, as they are in a new container. */
  long[] readShared(long name, int words);

  /** For each cache that has lately served under a device's path, its last run there. */
  Map<Long, Long> runsAtPath(Device device);

  /** Adds to those, durably. */
  void noteRunAtPath(Device device, long cacheId, long run);
}
