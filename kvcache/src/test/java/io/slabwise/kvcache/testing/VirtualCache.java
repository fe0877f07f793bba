package io.slabwise.kvcache.testing;

import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.libssd.VirtualLoop;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.IntFunction;

/** A 16 MiB cache with 3 MiB of memory in virtual time, whose keys are numbers. */
public final class VirtualCache implements AutoCloseable {
  public static final int SLABS = 128;
  public static final int SLAB_BYTES = 128 << 10;
  public static final int FLASH_BYTES = SLABS * SLAB_BYTES;

  public final VirtualLoop loop = new VirtualLoop();
  public final Settings.Builder settings = Settings.builder();
  public Engine engine;
  public Client client;

  private final SimulatedFile file = new SimulatedFile(SLABS, SLAB_BYTES, Faults.NONE);

  public VirtualCache(Consumer<Settings.Builder> change) {
    settings.memoryBytes(3 << 20);
    settings.maxItemBytes(32 << 10);
    change.accept(settings);
    open();
  }

  /** Stops cleanly and starts again, which leaves everything on flash only. */
  public void restart() {
    client.close();
    engine.close();
    open();
  }

  public long stat(Stat stat) {
    return engine.stats().get(stat);
  }

  public void set(int key, ByteBuffer value) {
    client.set("key" + key, value);
    loop.advance(100_000);
  }

  public void setAll(int from, int to, IntFunction<ByteBuffer> valueOf) {
    for (int key = from; key < to; key++) {
      set(key, valueOf.apply(key));
    }
  }

  /** How many of the keys hit. A wrong value fails. */
  public int hits(int from, int to, IntFunction<ByteBuffer> valueOf) {
    int hits = 0;
    for (int key = from; key < to; key++) {
      ByteBuffer got = client.get("key" + key);
      if (got != null && !got.equals(valueOf.apply(key))) {
        throw new AssertionError("key " + key + " has a wrong value");
      }
      hits += got == null ? 0 : 1;
    }
    return hits;
  }

  @Override
  public void close() {
    client.close();
    engine.close();
    file.close();
  }

  private void open() {
    engine = Engines.open(settings.build(), List.of(file.open()), loop, 1);
    client = new Client(engine, loop);
  }
}
