package io.slabwise.kvcache.simulation;

import io.slabwise.kvcache.journal.StateFileStore;
import io.slabwise.libssd.Device;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;

/**
 * State files in a page cache, and shared memory: a kill keeps every store, a failure only some.
 */
final class StateFiles implements StateFileStore {
  private static final int PAGE_WORDS = 512;
  private static final int HEADER_WORDS = 16;
  private static final int DEVICE_ID_WORD = 1;

  private final Machine machine;
  private final SplittableRandom random;
  private final Map<Long, File> files = new LinkedHashMap<>();
  private final Map<Long, long[]> shared = new HashMap<>();
  private final Map<String, Map<Long, Long>> runsAtPaths = new HashMap<>();
  private final Map<File, long[]> copies = new LinkedHashMap<>();
  private long bootId = 1;
  private long place = 1;
  private long devicePlace = 1;

  StateFiles(Machine machine, SplittableRandom random) {
    this.machine = machine;
    this.random = random;
  }

  /** Takes a copy of a file from elsewhere, and runs under the boot id that it bears. */
  void adopt(ByteBuffer bytes, long itsBootId) {
    var file = new File(bytes.limit() / Long.BYTES);
    bytes.asLongBuffer().get(file.cached);
    file.force();
    files.put(file.get(DEVICE_ID_WORD), file);
    bootId = itsBootId;
  }

  void cutPower() {
    bootId++;
    clearSharedMemory();
    failVolume();
  }

  /** What was not written back is lost, and the volume is mounted again. */
  void failVolume() {
    remount();
    for (File file : files.values()) {
      for (int at = 0; at < file.cached.length; at += PAGE_WORDS) {
        if (random.nextBoolean()) {
          int words = Math.min(PAGE_WORDS, file.cached.length - at);
          System.arraycopy(file.saved, at, file.cached, at, words);
        }
      }
      file.force();
    }
  }

  /** As the kernel does every half minute. */
  void writeBack() {
    files.values().forEach(File::force);
  }

  void remount() {
    place++;
  }

  void remountDevices() {
    devicePlace++;
  }

  void clearSharedMemory() {
    shared.clear();
  }

  void takeCopies() {
    files.values().forEach(file -> copies.put(file, file.cached.clone()));
  }

  /** Returns whether there were any. Written {@code inPlace}, the files keep their inodes. */
  boolean putCopiesBack(boolean inPlace) {
    boolean any = !copies.isEmpty();
    copies.forEach((file, copy) -> System.arraycopy(copy, 0, file.cached, 0, copy.length));
    copies.keySet().forEach(File::force);
    copies.clear();
    place += any && !inPlace ? 1 : 0;
    return any;
  }

  void removeAll() {
    files.clear();
  }

  /** As if a new cache had served under every path. */
  void serveAnotherCache() {
    long run = machine.clock().millis();
    runsAtPaths
        .values()
        .forEach(runs -> runs.put(0L, Math.max(run, Collections.max(runs.values()) + 1)));
  }

  /** Removes one file, damages it, or puts another device's in its place. */
  void spoilOne() {
    if (files.isEmpty()) {
      return;
    }
    var all = new ArrayList<>(files.values());
    File file = all.get(random.nextInt(all.size()));
    long[] words = file.cached;
    switch (random.nextInt(4)) {
      case 0 -> Arrays.fill(words, 0);
      case 1 -> words[random.nextInt(HEADER_WORDS)] ^= 1L << random.nextInt(Long.SIZE);
      case 2 -> Arrays.setAll(words, i -> i < HEADER_WORDS ? words[i] : words[i] ^ (i % 7 / 6));
      default ->
          System.arraycopy(all.get(random.nextInt(all.size())).cached, 0, words, 0, words.length);
    }
    file.force();
  }

  @Override
  public long bootId() {
    return bootId;
  }

  @Override
  public StateWords open(Device device, long deviceId, int words) {
    return files.computeIfAbsent(deviceId, id -> new File(words));
  }

  @Override
  public List<long[]> headersNear(Device device, int words) {
    return files.values().stream().map(file -> Arrays.copyOf(file.cached, words)).toList();
  }

  @Override
  public long placeOfStateFile(Device device, long deviceId) {
    return place;
  }

  @Override
  public long placeOfDevice(Device device) {
    return devicePlace;
  }

  @Override
  public StateWords createShared(long name, int words) {
    var file = new File(words);
    shared.put(name, file.cached);
    return file;
  }

  @Override
  public long[] readShared(long name, int words) {
    return shared.getOrDefault(name, new long[words]).clone();
  }

  @Override
  public Map<Long, Long> runsAtPath(Device device) {
    return runsAtPaths.getOrDefault(device.name(), Map.of());
  }

  @Override
  public void noteRunAtPath(Device device, long cacheId, long run) {
    machine.beforeStore();
    runsAtPaths.computeIfAbsent(device.name(), name -> new HashMap<>()).put(cacheId, run);
  }

  private final class File implements StateWords {
    final long[] cached;
    final long[] saved;

    File(int words) {
      cached = new long[words];
      saved = new long[words];
    }

    @Override
    public long get(int index) {
      return cached[index];
    }

    @Override
    public void put(int index, long word) {
      machine.beforeStore();
      cached[index] = word;
    }

    @Override
    public void force() {
      System.arraycopy(cached, 0, saved, 0, cached.length);
    }
  }
}
