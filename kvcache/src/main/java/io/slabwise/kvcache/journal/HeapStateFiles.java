package io.slabwise.kvcache.journal;

import io.slabwise.libssd.Device;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** State files for emulated drives, which do not outlast the process either. */
public class HeapStateFiles implements StateFileStore {
  private final Map<Long, long[]> files = new TreeMap<>();

  @Override
  public long bootId() {
    return 1;
  }

  @Override
  public StateWords open(Device device, long deviceId, int words) {
    return new HeapWords(files.computeIfAbsent(deviceId, id -> new long[words]));
  }

  @Override
  public List<long[]> headersNear(Device device, int words) {
    return files.values().stream().map(file -> Arrays.copyOf(file, words)).toList();
  }

  @Override
  public long placeOfStateFile(Device device, long deviceId) {
    return 1;
  }

  @Override
  public long placeOfDevice(Device device) {
    return 1;
  }

  @Override
  public StateWords createShared(long name, int words) {
    return new HeapWords(new long[words]);
  }

  @Override
  public long[] readShared(long name, int words) {
    return new long[words];
  }

  @Override
  public Map<Long, Long> runsAtPath(Device device) {
    return Map.of();
  }

  @Override
  public void noteRunAtPath(Device device, long cacheId, long run) {}

  /** A state file that is only an array. */
  @SuppressWarnings("ArrayRecordComponent") // It is never compared.
  record HeapWords(long[] words) implements StateWords {
    @Override
    public long get(int index) {
      return words[index];
    }

    @Override
    public void put(int index, long word) {
      words[index] = word;
    }

    @Override
    public void force() {}
  }
}
