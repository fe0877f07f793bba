package io.slabwise.kvcache.boot;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A block device whose first page is bad is still ours; one that was put to other use is not. */
class ExistingContentsTest {
  private static final int SLAB_BYTES = 256 << 10;
  private static final int PAGE_BYTES = 4096;

  @TempDir Path folder;
  private byte[] bytes;

  @ParameterizedTest
  @CsvSource({"CACHE, 600", "CACHE, 30000", "STORE, 100", "STORE, 30000"})
  void zerosOrNoiseInTheFirstPageOfAFrame(Mode mode, int valueBytes) throws IOException {
    beginWithAFrame(mode, valueBytes);

    assertThat(contentsWith(new byte[PAGE_BYTES]).identity()).isNotNull();
    assertThat(contentsWith(Client.value(1, PAGE_BYTES).array()).identity()).isNotNull();
  }

  @Test
  void aSignatureOrMoreThanAPageMakesItForeign() throws IOException {
    beginWithAFrame(Mode.STORE, 100);
    byte[] swap =
        ByteBuffer.allocate(PAGE_BYTES).put(4086, "SWAPSPACE2".getBytes(US_ASCII)).array();

    assertThat(contentsWith(swap).isForeign()).isTrue();
    assertThat(contentsWith(new byte[2 * PAGE_BYTES]).isForeign()).isTrue();
    assertThat(contentsWith(Client.value(1, 2 * PAGE_BYTES).array()).isForeign()).isTrue();
  }

  private ExistingContents contentsWith(byte[] start) throws IOException {
    byte[] changed = ByteBuffer.wrap(bytes.clone()).put(0, start).array();
    return ExistingContents.of(Files.write(folder.resolve("drive"), changed), bytes.length, false);
  }

  /** A new device has its journal in slab 0, so that gets the bytes of a slab of records. */
  private void beginWithAFrame(Mode mode, int valueBytes) throws IOException {
    Path file = folder.resolve("file");
    var settings = Settings.builder().mode(mode).sizeBytes(20 * SLAB_BYTES).slabBytes(SLAB_BYTES);
    settings.maxItemBytes(32 << 10).memoryBytes(16 << 20);
    try (Engine engine = Engines.open(settings.build(), List.of(file), List.of());
        IoLoop loop = NativeLoop.open();
        var client = new Client(engine, loop)) {
      List<Client.Call> calls =
          IntStream.range(0, 900_000 / (valueBytes + 100))
              .mapToObj(key -> Client.setting("key" + key, Client.value(key, valueBytes), 0, 0))
              .toList();
      calls.forEach(client.session::overwrite);
      client.await(() -> calls.stream().allMatch(call -> call.outcome != null));
    }
    bytes = Files.readAllBytes(file);
    var all = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    int start =
        IntStream.iterate(SLAB_BYTES, at -> at + SLAB_BYTES)
            .filter(
                at -> all.getInt(at + DeviceLabel.BYTES) > 3 * PAGE_BYTES && bytes[at + 10] == 0)
            .findFirst()
            .orElseThrow();
    all.put(0, bytes, start, SLAB_BYTES);
  }
}
