package io.slabwise.kvcache.journal;

import io.slabwise.libssd.Device;
import java.util.List;

/** Where state files live: memory that outlasts the process, but not always the machine. */
public interface StateFileStore {
  /** One state file. Each put lands whole and in order, whenever the process dies. */
  interface StateWords {
    long get(int index);

    void put(int index, long word);

    /** Makes the words outlast a power cut too. */
    void force();
  }

  /** Changes whenever the machine starts, as words that were not forced may then be lost. */
  long bootId();

  /** Opens a device's state file, or makes one of zeros. */
  StateWords open(Device device, long deviceId, int words);

  /** The first words of every state file in the places where this device's would be. */
  List<long[]> headersNear(Device device, int words);
}
