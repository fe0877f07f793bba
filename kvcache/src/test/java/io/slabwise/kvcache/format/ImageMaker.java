package io.slabwise.kvcache.format;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request.Action;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.zip.CRC32;
import java.util.zip.GZIPOutputStream;

/** Makes a small device that uses much of the format, and lists what was written to each key. */
final class ImageMaker {
  static final String ABSENT = "absent";

  private static final String TEXT = HexFormat.of().formatHex(Client.value(0, 250).array());
  private static final int KEYS_PER_KIND = 40;

  private final Settings.Builder settings;
  private final Path device;
  private final SplittableRandom random = new SplittableRandom(1);
  private final Map<String, String> items = new TreeMap<>();

  ImageMaker(Mode mode, Path device) {
    this.device = device;
    settings = settingsFor(mode);
    settings.sizeBytes(ReleasedImage.SLABS * ReleasedImage.SLAB_BYTES);
    settings.slabBytes(ReleasedImage.SLAB_BYTES);
    settings.durability(Durability.SYNC);
  }

  static Settings.Builder settingsFor(Mode mode) {
    var settings = Settings.builder();
    settings.mode(mode);
    settings.maxItemBytes(ReleasedImage.ITEM_LIMIT_BYTES);
    settings.memoryBytes(8 << 20);
    settings.maxDowntime(null);
    return settings;
  }

  /** Its flags, expiry, CAS value, marks, length and CRC-32. */
  static String describe(ItemView item) {
    ByteBuffer value = item.buffer().slice(item.valueStart(), item.valueBytes());
    return describe(item.flags(), item.expirySeconds(), item.cas(), item.marks(), value);
  }

  static long casOf(String description) {
    return Long.parseLong(description.split(" ", -1)[2]);
  }

  static EngineStats run(Settings.Builder settings, Path device, Consumer<Client> work) {
    try (Engine engine = Engines.open(settings.build(), List.of(device), List.of());
        IoLoop loop = NativeLoop.open();
        var client = new Client(engine, loop)) {
      work.accept(client);
      return engine.stats();
    }
  }

  /** Makes the image of a device whose process stopped cleanly. */
  void make(ReleasedImage image) throws IOException {
    fill();
    zip(device, image.file("gz"));
    writeListing(image);
  }

  /** Makes the image of a buffered run's device and state file, as a kill leaves them. */
  void makeKilled(ReleasedImage image) throws IOException {
    fill();
    settings.durability(Durability.BUFFERED);
    Path killed = Path.of(device + ".killed");
    Path killedState = Path.of(killed + ".slabwise-state");
    run(
        settings,
        device,
        client -> {
          changeSome(client);
          try {
            Files.copy(device, killed);
            Files.copy(Path.of(device + ".slabwise-state"), killedState);
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        });
    zip(killed, image.file("gz"));
    zip(killedState, image.file("state.gz"));
    writeListing(image);
  }

  private void fill() {
    run(settings, device, this::writePlainly);
    settings.compress(Compression.ZSTD);
    EngineStats stats = run(settings, device, this::writeCompressed);
    assertThat(stats.get(Stat.ITEMS_COPIED)).isGreaterThan(KEYS_PER_KIND);
  }

  /** A cache's new values are still in memory at the kill, so it must have neither old nor new. */
  private void changeSome(Client client) {
    boolean isStore = settings.build().mode() == Mode.STORE;
    for (int key = 0; key < KEYS_PER_KIND / 2; key++) {
      setText(client, "plain" + key);
      if (!isStore) {
        items.put("plain" + key, ABSENT);
      }
    }
    for (int key = 0; key < KEYS_PER_KIND / 2; key++) {
      assertThat(client.delete("zstd" + key).outcome).isEqualTo(Outcome.DONE);
      items.put("zstd" + key, ABSENT);
    }
  }

  private static void zip(Path from, Path to) throws IOException {
    try (var out = new GZIPOutputStream(Files.newOutputStream(to))) {
      Files.copy(from, out);
    }
  }

  private void writeListing(ReleasedImage image) throws IOException {
    Files.write(
        image.file("txt"),
        items.entrySet().stream().map(i -> i.getKey() + " " + i.getValue()).toList());
  }

  private void writePlainly(Client client) {
    setAll(client, "flushed");
    assertThat(client.flushAll(0)).isEqualTo(Outcome.DONE);
    items.replaceAll((key, item) -> ABSENT);
    setAll(client, "plain");
    set(client, "empty", ByteBuffer.allocate(0));
    set(client, "k".repeat(250), Client.value(1, settings.build().maxItemBytes()));
  }

  private void writeCompressed(Client client) {
    setAll(client, "zstd");
    // Enough to train the dictionary. Every slab keeps an item that its cleaning must move.
    for (int i = 0; i < 1200; i++) {
      setText(client, i % 6 == 0 ? "kept" + i : "dictionary" + i % KEYS_PER_KIND);
    }
    for (String key : List.copyOf(items.keySet())) {
      if (random.nextInt(10) == 0) {
        assertThat(client.delete(key).outcome).isEqualTo(Outcome.DONE);
        items.put(key, ABSENT);
      } else if (random.nextInt(4) == 0 && !items.get(key).equals(ABSENT)) {
        touch(client, key);
      }
    }
  }

  private void touch(Client client, String key) {
    long expirySeconds = random.nextBoolean() ? 0 : random.nextLong(4_200_000_000L, 1L << 32);
    client.touch(key, expirySeconds);
    String[] parts = items.get(key).split(" ", -1);
    parts[1] = Long.toString(expirySeconds);
    items.put(key, String.join(" ", parts));
  }

  private void setAll(Client client, String kind) {
    for (int key = 0; key < KEYS_PER_KIND; key++) {
      setText(client, kind + key);
    }
  }

  private void setText(Client client, String key) {
    set(client, key, ByteBuffer.wrap((TEXT + random.nextInt()).getBytes(US_ASCII)));
  }

  private void set(Client client, String key, ByteBuffer value) {
    int flags = random.nextInt();
    long expirySeconds = random.nextBoolean() ? 0 : random.nextLong(4_200_000_000L, 1L << 32);
    int marks = random.nextInt(16);
    Client.Call call =
        client.update(
            key,
            (item, draft) -> {
              draft.head.set(value, 0, value.limit());
              draft.flags = flags;
              draft.expirySeconds = expirySeconds;
              draft.marks = marks;
              return Action.WRITE;
            });
    assertThat(call.outcome).isEqualTo(Outcome.DONE);
    items.put(key, describe(flags, expirySeconds, call.cas, marks, value));
  }

  private static String describe(int flags, long expiry, long cas, int marks, ByteBuffer value) {
    var crc = new CRC32();
    crc.update(value.duplicate());
    return "%d %d %d %d %d %x".formatted(flags, expiry, cas, marks, value.limit(), crc.getValue());
  }
}
