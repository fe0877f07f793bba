package io.slabwise.kvcache;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.slabwise.kvcache.SlabwiseException.Reason;
import java.io.IOException;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class SlabwiseTest extends ApiFixture {
  @ParameterizedTest
  @EnumSource
  void keepsValueFlagsExpiryAndCasAcrossARestart(Mode mode) {
    Instant expiry = Instant.parse("2100-01-01T00:00:00Z");
    SlabwiseBuilder builder = cache().mode(mode).maxDowntime(ChronoUnit.FOREVER.getDuration());
    long cas;
    try (Slabwise first = builder.open()) {
      cas = first.put(item("key", "value").withFlags(-7).withExpiry(expiry)).cas();
    }
    try (Slabwise second = builder.open()) {
      Item found = second.get(KEY).orElseThrow();
      assertThat(text(found)).isEqualTo("value");
      assertThat(found.flags()).isEqualTo(-7);
      assertThat(found.expiry()).contains(expiry);
      assertThat(found.cas()).isEqualTo(cas).isNotZero();
    }
  }

  @ParameterizedTest
  @EnumSource
  void conditionalChangesSayWhetherTheyHappened(Mode mode) {
    try (Slabwise cache = cache().mode(mode).open()) {
      assertThat(cache.compareAndSet(0, item("key", "no"))).isFalse();
      assertThat(cache.putIfAbsent(item("key", "first"))).isTrue();
      assertThat(cache.putIfAbsent(item("key", "no"))).isFalse();
      Item first = cache.get(KEY).orElseThrow();
      assertThat(cache.compareAndSet(first.cas(), first.withValue(new byte[] {'2'}))).isTrue();
      assertThat(cache.compareAndSet(first.cas(), item("key", "no"))).isFalse();
      assertThat(cache.get(KEY).map(ApiFixture::text)).contains("2");
      assertThat(cache.delete(KEY)).isTrue();
      assertThat(cache.delete(KEY)).isFalse();
      assertThat(cache.get(KEY)).isEmpty();
      assertThat(List.of(cache.stats().hits(), cache.stats().misses())).containsExactly(2L, 1L);
    }
  }

  @Test
  void anExpiryThatHasComeDeletes() {
    try (Slabwise cache = cache().open()) {
      cache.put(item("key", "value").withTtl(Duration.ofHours(1)));
      assertThat(cache.get(KEY)).isPresent();
      cache.put(item("key", "value").withExpiry(Instant.EPOCH));
      assertThat(cache.get(KEY)).isEmpty();
    }
  }

  @Test
  void aBatchedGetFindsMoreThanMemoryHoldsInTheOrderAsked() {
    try (Slabwise store = store().open()) {
      together(3000, n -> store.async().put(item("k" + n, String.valueOf(n).repeat(1000))));
      List<Key> keys = IntStream.range(0, 3100).mapToObj(n -> Key.of("k" + (3099 - n))).toList();
      Map<Key, Item> found = store.getAll(keys);
      assertThat(found.keySet()).containsExactlyElementsOf(keys.subList(100, 3100));
      found.forEach(
          (key, item) ->
              assertThat(text(item)).isEqualTo(key.toString().substring(1).repeat(1000)));
      // Neighbours share reads, of at most 128 KiB.
      assertThat(store.stats().flashReads()).isBetween(40L, 1000L);
      assertThat(store.getAll(List.of())).isEmpty();
    }
  }

  @Test
  void callersCannotChangeAnItemThroughItsArrays() {
    byte[] bytes = {1};
    Item item = Item.of(Key.of(bytes), bytes);
    bytes[0]++;
    item.value()[0]++;
    item.key().bytes()[0]++;
    assertThat(item.value()).containsExactly(1);
    assertThat(item.key().bytes()).containsExactly(1);
  }

  @Test
  void aValueOverTheLimitIsRefusedAndTheOldOneKept() {
    try (Slabwise cache = cache().open()) {
      cache.put(Item.of(KEY, new byte[MAX_ITEM_BYTES]));
      Item large = Item.of(KEY, new byte[MAX_ITEM_BYTES + 1]);
      assertFails(Reason.TOO_LARGE, "maxItemSize", () -> cache.put(large));
      assertThat(cache.async().put(large).handle((item, e) -> e).join())
          .isInstanceOf(SlabwiseException.class);
      assertThat(cache.get(KEY).orElseThrow().value()).hasSize(MAX_ITEM_BYTES);
    }
  }

  @Test
  void refusesBadArgumentsAtOnce() {
    assertThatIllegalArgumentException().isThrownBy(() -> Key.of(""));
    assertThatIllegalArgumentException().isThrownBy(() -> Key.of(new byte[251]));
    assertThatIllegalArgumentException().isThrownBy(() -> item("k", "").withExpiry(Instant.MAX));
    assertThatIllegalArgumentException()
        .isThrownBy(() -> item("k", "").withTtl(ChronoUnit.FOREVER.getDuration()));
    String pair = Character.toString(0x1F600);
    assertThat(Key.of("k" + pair).bytes()).hasSize(5);
    assertThatIllegalArgumentException().isThrownBy(() -> Key.of("k" + pair.charAt(0)));
    assertThatIllegalArgumentException().isThrownBy(() -> cache().threads(0));
    assertThatIllegalArgumentException().isThrownBy(() -> cache().size(-1));
  }

  @Test
  void saysWhyItCannotOpenAndLeavesTheFileAlone() throws IOException {
    assertFails(Reason.CANNOT_OPEN, "no device", Slabwise.builder()::open);
    assertFails(Reason.CANNOT_OPEN, "memory", cache().memory(1000)::open);
    assertFails(Reason.CANNOT_OPEN, "only a store", cache().scans(true)::open);
    assertFails(Reason.CANNOT_OPEN, "budget", store().writeBudget(1 << 30)::open);
    assertThat(file()).doesNotExist();
    try (Slabwise store = store().open()) {
      store.put(item("key", "value"));
      assertFails(Reason.CANNOT_OPEN, "in use", store()::open);
    }
    assertFails(Reason.CANNOT_OPEN, "store", cache()::open);
    try (Slabwise store = store().open()) {
      assertThat(store.get(KEY)).isPresent();
    }
    Files.writeString(file(), "someone's notes");
    assertFails(Reason.CANNOT_OPEN, file().toString(), cache()::open);
    assertThat(file()).hasContent("someone's notes");
  }

  @Test
  void afterCloseOnlyStatsAndCloseWork() {
    Slabwise cache = cache().open();
    cache.put(item("key", "value"));
    cache.close();
    cache.close();
    assertThat(cache.stats().items()).isOne();
    assertThatIllegalStateException()
        .isThrownBy(() -> cache.get(KEY))
        .withMessageContaining("closed");
    assertThatIllegalStateException().isThrownBy(() -> cache.async().delete(KEY));
  }

  @Test
  void theApiNamesNoInternalType() {
    Stream<Class<?>> types =
        Stream.of(
            Slabwise.class,
            AsyncSlabwise.class,
            SlabwiseBuilder.class,
            Key.class,
            KeyRange.class,
            Item.class,
            Stats.class,
            SlabwiseException.class);
    assertThat(types.flatMap(type -> Stream.of(type.getMethods())).map(Method::toGenericString))
        .noneMatch(signature -> signature.matches(".*io\\.slabwise\\.(?!kvcache\\.[A-Z]).*"));
  }
}
