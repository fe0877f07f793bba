package io.slabwise.kvcache.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.emulator.SimulatedFile;
import io.slabwise.emulator.nand.Faults;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import io.slabwise.libssd.Memory;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** A page that cannot be read costs its own records, and none that would have shared its read. */
class BadPageTest {
  private static final int KEYS = 30;
  private static final long BAD_OFFSET = 10_240;

  private boolean isBad;

  @Test
  void aBatchStillFindsTheNeighbours() {
    try (var rig = new Rig(new SimulatedFile(24, 128 << 10, Faults.seeded(1)))) {
      rig.wrapper = WithBadPage::new;
      rig.start();
      IntStream.range(0, KEYS).forEach(key -> rig.client.set("k" + key, Client.value(key, 1000)));
      rig.stop();
      rig.start();
      isBad = true;

      var reads =
          IntStream.range(0, KEYS)
              .mapToObj(key -> new Client.Call("k" + key, (item, draft) -> Request.Action.KEEP))
              .toList();
      rig.client.session.readAll(reads, false);
      rig.client.await(() -> reads.stream().allMatch(read -> read.outcome != null));

      assertThat(reads.stream().filter(read -> read.seen == null).count()).isBetween(1L, 2L);
    }
  }

  private final class WithBadPage extends ForwardingDevice {
    WithBadPage(Device device) {
      super(device);
    }

    @Override
    public void read(
        IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
      if (isBad && offset <= BAD_OFFSET && BAD_OFFSET < offset + bytes) {
        loop.execute(() -> done.complete(IoStatus.FAILED));
      } else {
        super.read(loop, slab, offset, to, start, bytes, done);
      }
    }
  }
}
