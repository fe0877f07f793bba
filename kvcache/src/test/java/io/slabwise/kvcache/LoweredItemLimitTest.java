package io.slabwise.kvcache;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.testing.Client;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * A cache restarts with a lower item limit, on values that are over it by less than a size class.
 */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class LoweredItemLimitTest {
  private static final int KEYS = 40;

  @TempDir Path folder;

  @ParameterizedTest
  @CsvSource({
    "2097152, 1048576, 1200000, NONE",
    "1048576,  921600, 1000000, NONE",
    "8388608, 3145728, 3500000, NONE",
    "2097152, 1048576, 1048577, NONE",
    "2097152, 1048576, 1200000, ZSTD"
  })
  void largerValuesMissAndTheRestAreKept(
      int oldLimit, int newLimit, int largeBytes, Compression compression) {
    try (Slabwise cache = open(oldLimit, compression)) {
      for (int key = 0; key < KEYS; key++) {
        cache.put(Item.of(Key.of("large" + key), value(key, largeBytes)));
      }
      cache.put(Item.of(Key.of("at the limit"), value(KEYS, newLimit)));
    }
    try (Slabwise cache = open(newLimit, Compression.NONE)) {
      for (int get = 0; get < 3 * KEYS; get++) {
        assertThat(cache.get(Key.of("large" + get % KEYS))).isEmpty();
      }
      assertThat(cache.get(Key.of("at the limit")).orElseThrow().value())
          .isEqualTo(value(KEYS, newLimit));
      assertThat(cache.stats().evictions()).isEqualTo(KEYS);
      assertThat(cache.stats().errors()).isZero();
    }
  }

  private Slabwise open(int maxItemBytes, Compression compression) {
    return Slabwise.builder()
        .device(folder.resolve("cache"))
        .size(320 << 20)
        .maxItemSize(maxItemBytes)
        .compress(compression)
        .open();
  }

  /** Half of it compresses away. */
  private static byte[] value(int seed, int bytes) {
    return Arrays.copyOf(Client.value(seed, bytes / 2).array(), bytes);
  }
}
