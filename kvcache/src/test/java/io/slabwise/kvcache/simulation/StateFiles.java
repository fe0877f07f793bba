package io.slabwise.kvcache.simulation;

import io.slabwise.kvcache.journal.StateFileStore;
import io.slabwise.libssd.Device;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;

/** State files in a page cache: a kill keeps every store, a power cut only some pages. */
final class StateFiles implements StateFileStore {
  private static final int PAGE_WORDS = 512;
  private static final int HEADER_WORDS = 16;
  private static final int DEVICE_ID_WORD = 1;

  private final Machine machine;
  private final SplittableRandom random;
  private final Map<Long, File> files = new LinkedHashMap<>();
  private long bootId = 1;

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
