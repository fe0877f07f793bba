package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.testing.Client;
import io.slabwise.kvcache.testing.VirtualCache;
import org.junit.jupiter.api.Test;

class DelayedFlushTest {
  private static final long SECOND = 1_000_000_000L;

  @Test
  void takesEffectAtTheVeryInstantEvenWhenItReplacesALaterOne() {
    try (var cache = new VirtualCache(settings -> {})) {
      cache.set(0, Client.value(0, 10));
      cache.loop.advance(SECOND / 3);
      long nowSeconds = cache.loop.millis() / 1000;
      cache.client.flushAll(nowSeconds + 2);
      cache.client.flushAll(nowSeconds + 1);
      cache.loop.advance(SECOND - 1 - cache.loop.nanoTime());
      assertThat(cache.client.get("key0")).isNotNull();
      cache.loop.advance(1);
      assertThat(cache.client.get("key0")).isNull();
      cache.set(1, Client.value(1, 10));
      cache.loop.advance(3 * SECOND);
      assertThat(cache.client.get("key1")).isEqualTo(Client.value(1, 10));
    }
  }
}
