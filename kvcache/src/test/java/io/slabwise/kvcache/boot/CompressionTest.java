package io.slabwise.kvcache.boot;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.VirtualCache;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import org.junit.jupiter.api.Test;

class CompressionTest {
  private static final int KEYS = 20_000;
  private static final List<String> WORDS =
      List.of(
          "amber birch cedar delta ember fjord grove heath inlet juniper knoll larch meadow north orchard pine"
              .split(" "));

  /** A made-up record of about 300 bytes. */
  private static ByteBuffer json(int key) {
    var random = new SplittableRandom(key);
    IntFunction<String> word = unused -> WORDS.get(random.nextInt(WORDS.size()));
    String text =
        """
        {"id":%d,"username":"%s_%s%d","email":"%s.%s@example.org","created_at":"2025-%02d-%02dT%02d:%02d:%02dZ",\
        "session":"%016x","active":%b,"followers":%d,"address":{"city":"%s","zip":"%05d"},\
        "tags":["%s","%s","%s"],"settings":{"theme":"%s","notifications":%b}}"""
            .formatted(
                key,
                word.apply(0),
                word.apply(0),
                random.nextInt(100),
                word.apply(0),
                word.apply(0),
                1 + random.nextInt(12),
                1 + random.nextInt(28),
                random.nextInt(24),
                random.nextInt(60),
                random.nextInt(60),
                random.nextLong(),
                random.nextBoolean(),
                random.nextInt(5000),
                word.apply(0),
                random.nextInt(100_000),
                word.apply(0),
                word.apply(0),
                word.apply(0),
                word.apply(0),
                random.nextBoolean());
    return ByteBuffer.wrap(text.getBytes(UTF_8));
  }

  private static void zstd(Settings.Builder settings) {
    settings.compress(Compression.ZSTD);
  }

  /** In a cache that is past its first items, on which the dictionary is trained. */
  private static double flashBytesPerItem(
      Consumer<Settings.Builder> change, IntFunction<ByteBuffer> valueOf) {
    try (var cache = new VirtualCache(change)) {
      cache.setAll(0, KEYS, valueOf);
      cache.restart();
      cache.setAll(KEYS, KEYS + KEYS / 2, valueOf);
      cache.loop.advance(3_000_000_000L);
      double bytes = cache.stat(Stat.FLASH_BYTES_WRITTEN) / (KEYS / 2.0);
      assertThat(cache.hits(0, KEYS + KEYS / 2, valueOf)).isEqualTo(KEYS + KEYS / 2);
      return bytes;
    }
  }

  @Test
  void smallJsonValuesTakeAtMostHalfTheFlashWithADictionary() {
    double plain = flashBytesPerItem(settings -> {}, CompressionTest::json);
    double alone =
        flashBytesPerItem(
            settings -> {
              zstd(settings);
              settings.trainsDictionary(false);
            },
            CompressionTest::json);
    double trained = flashBytesPerItem(CompressionTest::zstd, CompressionTest::json);
    System.out.printf(
        "%d-byte values, flash bytes an item: %.0f plain, %.0f zstd, %.0f with a dictionary%n",
        json(KEYS / 2).limit(), plain, alone, trained);
    assertThat(alone).isLessThan(plain);
    assertThat(trained).isLessThanOrEqualTo(plain / 2);
  }

  @Test
  void valuesThatDoNotShrinkAreStoredAsTheyAre() {
    IntFunction<ByteBuffer> noise = key -> Client.value(key, 100);
    assertThat(flashBytesPerItem(CompressionTest::zstd, noise))
        .isEqualTo(flashBytesPerItem(settings -> {}, noise));
  }

  @Test
  void theDictionaryOutlastsCleaningAndRunsWithoutCompression() {
    try (var cache = new VirtualCache(CompressionTest::zstd)) {
      cache.setAll(0, KEYS / 2, CompressionTest::json);
      cache.settings.compress(Compression.NONE);
      for (int run = 0; run < 3; run++) {
        cache.restart();
        new SplittableRandom(run)
            .ints(3000, 0, 1000)
            .forEach(key -> cache.set(-1 - key, Client.value(key, 4000)));
      }
      assertThat(cache.stat(Stat.FLASH_ERASES)).isPositive();
      assertThat(cache.hits(0, KEYS / 2, CompressionTest::json)).isEqualTo(KEYS / 2);
    }
  }

  @Test
  void aLargeCompressedValueCanBeAppendedTo() {
    try (var cache = new VirtualCache(CompressionTest::zstd)) {
      cache.set(0, ByteBuffer.allocate(30_000));
      cache.restart();
      assertThat(cache.stat(Stat.BYTES)).isLessThan(200);
      cache.client.update(
          "key0",
          (item, draft) -> {
            draft.copyOf(item);
            draft.tail.set(ByteBuffer.wrap(new byte[] {7}), 0, 1);
            return Action.WRITE;
          });
      assertThat(cache.client.get("key0"))
          .isEqualTo(ByteBuffer.allocate(30_001).put(30_000, (byte) 7));
    }
  }
}
