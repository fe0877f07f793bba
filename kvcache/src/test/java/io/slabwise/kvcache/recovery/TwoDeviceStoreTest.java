package io.slabwise.kvcache.recovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.kvcache.Item;
import io.slabwise.kvcache.Key;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.Slabwise;
import io.slabwise.kvcache.format.Checksum;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TwoDeviceStoreTest {
  private static final int SERVED_RUN_OFFSET = 8 * Long.BYTES;
  private static final Key KEY = Key.of("key");

  @TempDir Path folder;

  /** One flipped bit in 65,536 passes the word's own check. */
  @Test
  void aStateFileThatWronglyClaimsALaterRunDoesNotLockItOut() throws IOException {
    put(1);
    Path state = folder.resolve("a.slabwise-state");
    var bytes = ByteBuffer.wrap(Files.readAllBytes(state)).order(ByteOrder.LITTLE_ENDIAN);
    long run = (bytes.getLong(SERVED_RUN_OFFSET) >>> 16) + (1L << 40);
    bytes.putLong(SERVED_RUN_OFFSET, (run << 16) | (Checksum.mix(run) & 0xFFFF));
    Files.write(state, bytes.array());

    try (Slabwise store = open()) {
      assertThat(store.get(KEY).orElseThrow().value()).containsExactly(1);
    }
  }

  @Test
  void aDeviceFromAnOlderBackupIsRefused() throws IOException {
    List<String> names = List.of("a", "a.slabwise-state");
    put(1);
    for (String name : names) {
      Files.copy(folder.resolve(name), folder.resolve(name + ".old"));
    }
    put(2);
    for (String name : names) {
      Files.move(
          folder.resolve(name + ".old"), folder.resolve(name), StandardCopyOption.REPLACE_EXISTING);
    }

    assertThatThrownBy(this::open).hasMessageContaining("is older than the other devices");
  }

  private void put(int value) {
    try (Slabwise store = open()) {
      store.put(Item.of(KEY, new byte[] {(byte) value}));
    }
  }

  private Slabwise open() {
    return Slabwise.builder()
        .device(folder.resolve("a"))
        .device(folder.resolve("b"))
        .size(4 << 20)
        .maxItemSize(4096)
        .memory(16 << 20)
        .mode(Mode.STORE)
        .open();
  }
}
