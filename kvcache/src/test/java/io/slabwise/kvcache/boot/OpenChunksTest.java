package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.DeviceOptions;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.VirtualLoop;
import io.slabwise.libssd.openchannel.ChunkGeometry;
import io.slabwise.libssd.openchannel.ChunkInfo;
import io.slabwise.libssd.openchannel.ChunkInfo.ChunkState;
import io.slabwise.libssd.openchannel.OpenChannelController;
import io.slabwise.libssd.openchannel.OpenChannelDevice;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The engine on an open-channel drive that lets fewer chunks be open than it says. */
class OpenChunksTest {
  private static final int CHUNKS = 256;
  private static final int CHUNK_BYTES = 96 << 10;
  private static final int UNIT_BYTES = 24 << 10;
  private static final int KEYS = 200;

  @ParameterizedTest
  @CsvSource({"CACHE, 1, 2", "STORE, 1, 3", "CACHE, 3, 3", "STORE, 2, 2"})
  void losesNothingAndCountsAllThatIsWritten(Mode mode, int chunksPerSlab, int maxOpen) {
    var loop = new VirtualLoop();
    var drive = new RefusingController(maxOpen);
    var options = new DeviceOptions(0, (long) chunksPerSlab * CHUNK_BYTES, false);
    var settings = Settings.builder().mode(mode).layout(Settings.Layout.CLASSES);
    settings.maxItemBytes(32 << 10).memoryBytes(12 << 20).bufferBytes(256 << 10);
    try (Engine engine =
            Engines.open(
                settings.build(), List.of(new OpenChannelDevice(drive, options)), loop, 1);
        var client = new Client(engine, loop)) {
      int sets = 20 * KEYS;
      for (int i = 0; i < sets; i++) {
        assertThat(client.set("key" + i % KEYS, Client.value(i, i % KEYS * 100)))
            .isEqualTo(Outcome.DONE);
      }
      loop.advance(10_500_000_000L);
      for (int i = sets - KEYS; i < sets; i++) {
        assertThat(client.get("key" + i % KEYS)).isEqualTo(Client.value(i, i % KEYS * 100));
      }
      assertThat(drive.refusals).isBetween(1, 50);
      assertThat(engine.stats().get(Stat.BAD_SLABS)).isZero();
      assertThat(engine.stats().get(Stat.DEVICE_ERRORS)).isZero();
      assertThat(engine.stats().get(Stat.FLASH_BYTES_WRITTEN)).isEqualTo(drive.bytesWritten);
    }
  }

  @Test
  void anAppendThatIsRefusedAtItsSecondChunkMayBeRepeated() {
    var loop = new VirtualLoop();
    var drive = new RefusingController(1);
    var ended = new ArrayList<IoStatus>();
    int last = CHUNK_BYTES - UNIT_BYTES;
    int bytes = CHUNK_BYTES + UNIT_BYTES;
    try (var device = new OpenChannelDevice(drive, new DeviceOptions(0, 2 * CHUNK_BYTES, false));
        Memory from = Memory.allocate(bytes);
        Memory to = Memory.allocate(bytes)) {
      from.buffer().put(0, Client.value(1, bytes), 0, bytes);
      device.append(loop, 0, 0, from, 0, last, status -> {});
      loop.advance(1_000_000);
      device.append(loop, 0, last, from, last, bytes - last, ended::add);
      device.append(loop, 1, 0, from, 0, UNIT_BYTES, ended::add);
      loop.advance(1_000_000);
      assertThat(ended).containsExactly(IoStatus.OK, IoStatus.FAILED);
      assertThat(device.wasNotOpened(0)).isTrue();
      device.finish(loop, 1, ended::add);
      loop.advance(1_000_000);
      device.append(loop, 0, last, from, last, bytes - last, ended::add);
      loop.advance(1_000_000);
      device.read(loop, 0, 0, to, 0, bytes, ended::add);
      loop.advance(1_000_000);
      assertThat(ended).endsWith(IoStatus.OK, IoStatus.OK, IoStatus.OK);
      assertThat(to.buffer()).isEqualTo(from.buffer());
    }
  }

  private static final class RefusingController implements OpenChannelController {
    private final int maxOpen;
    private final byte[][] data = new byte[CHUNKS][CHUNK_BYTES];
    private final int[] pointers = new int[CHUNKS];
    private int refusals;
    private long bytesWritten;

    RefusingController(int maxOpen) {
      this.maxOpen = maxOpen;
    }

    @Override
    public String name() {
      return "refusing";
    }

    @Override
    public String description() {
      return "in memory";
    }

    @Override
    public ChunkGeometry geometry() {
      return new ChunkGeometry(
          2, 2, CHUNKS / 4, CHUNK_BYTES, 4096, UNIT_BYTES, UNIT_BYTES, 0, 1 << 16, CHUNKS, false);
    }

    @Override
    public List<ChunkInfo> chunkLog() {
      return IntStream.range(0, CHUNKS).mapToObj(this::infoOf).toList();
    }

    @Override
    public void describe(IoLoop loop, int chunk, Consumer<Optional<ChunkInfo>> done) {
      loop.execute(() -> done.accept(Optional.of(infoOf(chunk))));
    }

    @Override
    public void read(
        IoLoop loop, int chunk, int offset, Memory to, int start, int bytes, Completion done) {
      to.buffer().put(start, data[chunk], offset, bytes);
      end(loop, IoStatus.OK, done);
    }

    @Override
    public void write(
        IoLoop loop, int chunk, int offset, Memory from, int start, int bytes, Completion done) {
      assertThat(offset).isEqualTo(pointers[chunk]);
      if (offset == 0
          && chunkLog().stream().filter(info -> info.state() == ChunkState.OPEN).count()
              >= maxOpen) {
        refusals++;
        end(loop, IoStatus.FAILED, done);
        return;
      }
      from.buffer().get(start, data[chunk], offset, bytes);
      pointers[chunk] += bytes;
      bytesWritten += bytes;
      end(loop, IoStatus.OK, done);
    }

    @Override
    public void reset(IoLoop loop, int chunk, Completion done) {
      assertThat(pointers[chunk]).isEqualTo(CHUNK_BYTES);
      pointers[chunk] = 0;
      end(loop, IoStatus.OK, done);
    }

    @Override
    public void flush(IoLoop loop, Completion done) {
      end(loop, IoStatus.OK, done);
    }

    @Override
    public void close() {}

    private ChunkInfo infoOf(int chunk) {
      ChunkState written = pointers[chunk] == CHUNK_BYTES ? ChunkState.CLOSED : ChunkState.OPEN;
      return new ChunkInfo(pointers[chunk] == 0 ? ChunkState.FREE : written, pointers[chunk], 0);
    }

    private static void end(IoLoop loop, IoStatus status, Completion done) {
      loop.schedule(loop.nanoTime() + 50_000, () -> done.complete(status));
    }
  }
}
