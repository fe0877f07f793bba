package io.slabwise.kvcache.simulation;

import static io.slabwise.kvcache.format.ReleasedImage.SLABS;
import static io.slabwise.kvcache.format.ReleasedImage.SLAB_BYTES;

import io.slabwise.emulator.SimulatedDrive;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.boot.EngineEnvironment;
import io.slabwise.kvcache.boot.FlashEngine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.ReleasedImage;
import io.slabwise.kvcache.simulation.Model.Version;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/**
 * A released image as the beginning of a simulation. Its listing has only checksums of values, so
 * the values are read from it once, and checked against the listing.
 */
final class ImageContents {
  private static final Map<ReleasedImage, ImageContents> READ = new ConcurrentHashMap<>();

  final boolean wasKilled;
  final List<String> keys;

  private final byte[] bytes;
  private final ByteBuffer stateFile;
  private final long bootId;
  private final long lastStartMillis;

  /** For each key, or null where it is absent. */
  private final List<Client.Got> items;

  /** What a killed store goes back to if it loses its state file. */
  private final List<Client.Got> durableItems;

  private ImageContents(ReleasedImage image) {
    wasKilled = image.wasKilled();
    keys = List.copyOf(image.listing().keySet());
    bytes = image.device();
    stateFile = wasKilled ? image.stateFile() : null;
    bootId = wasKilled ? image.bootId() : 0;
    var buffer = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    lastStartMillis =
        IntStream.range(0, SLABS)
            .mapToObj(slab -> DeviceLabel.read(buffer, new Checksum(buffer), slab * SLAB_BYTES))
            .filter(Objects::nonNull)
            .mapToLong(DeviceLabel::run)
            .max()
            .orElseThrow();
    items = read(image, false);
    durableItems = wasKilled && image.mode() == Mode.STORE ? read(image, true) : items;
  }

  static ImageContents of(ReleasedImage image) {
    return READ.computeIfAbsent(image, ImageContents::new);
  }

  /** Puts it on a drive and among the state files, and sets the clock to just after its time. */
  void install(SimulatedDrive drive, StateFiles states, Machine machine) {
    try (Device device = drive.open();
        Memory memory = Memory.allocate(bytes.length)) {
      memory.buffer().put(0, bytes);
      int slab = 0;
      while (slab < SLABS) {
        int next = slab;
        int start = slab * SLAB_BYTES;
        // The drive may be one whose operations sometimes fail.
        if (works(machine, done -> device.erase(machine, next, done))
            && works(
                machine,
                done -> device.append(machine, next, 0, memory, start, SLAB_BYTES, done))) {
          slab++;
        }
      }
      works(machine, done -> device.sync(machine, done));
    }
    if (wasKilled) {
      states.adopt(stateFile, bootId);
    }
    machine.pass((lastStartMillis + 10_000 - machine.clock().millis()) * 1_000_000);
    machine.close();
  }

  /** Tells the model of the items, whose numbers are their places in {@link #keys}. */
  void tell(Model model) {
    for (int key = 0; key < keys.size(); key++) {
      acknowledge(model, key, durableItems.get(key));
    }
    model.dropReplaced();
    for (int key = 0; key < keys.size(); key++) {
      if (casOf(items.get(key)) != casOf(durableItems.get(key))) {
        acknowledge(model, key, items.get(key));
      }
    }
  }

  private static void acknowledge(Model model, int key, Client.Got item) {
    Version version = Version.absent();
    if (item != null) {
      model.requireNew(item.cas());
      version = new Version(item.value(), item.flags(), item.expirySeconds(), item.cas());
    }
    model.acknowledge(key, model.propose(key, version));
  }

  private List<Client.Got> read(ReleasedImage image, boolean afterPowerCut) {
    var machine = new Machine(() -> {});
    var random = new SplittableRandom(1);
    var states = new StateFiles(machine, random);
    var file = new SimulatedFile(SLABS, SLAB_BYTES, Faults.seeded(1));
    install(file, states, machine);
    if (afterPowerCut) {
      states.cutPower();
    }
    var settings = Settings.builder();
    settings.mode(image.mode());
    settings.maxItemBytes(ReleasedImage.ITEM_LIMIT_BYTES);
    settings.memoryBytes(8 << 20);
    var world = new EngineEnvironment(machine, machine.clock(), random, states, 1, () -> {});
    try (var engine = FlashEngine.open(settings.build(), List.of(file.open()), world);
        var client = new Client(engine, machine)) {
      if (!afterPowerCut) {
        image.assertIsShownBy(client);
      }
      var found = new ArrayList<Client.Got>();
      keys.forEach(key -> found.add(client.read(key).seen));
      return found;
    }
  }

  private static long casOf(Client.Got item) {
    return item == null ? 0 : item.cas();
  }

  private static boolean works(Machine machine, Consumer<Completion> operation) {
    IoStatus[] status = {null};
    operation.accept(ended -> status[0] = ended);
    machine.runUntil(() -> status[0] != null);
    return status[0] == IoStatus.OK;
  }
}
