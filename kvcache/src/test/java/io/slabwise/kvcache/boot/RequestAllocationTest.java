package io.slabwise.kvcache.boot;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.ItemDraft;
import io.slabwise.kvcache.engine.ItemView;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Request;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.testing.Client;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.NativeLoop;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class RequestAllocationTest {
  private static final int KEYS = 10_000;

  @TempDir private Path folder;

  private static final class NumberedRequest extends Request {
    private final ByteBuffer number = ByteBuffer.wrap(key);
    private final ByteBuffer value = Client.value(1, 100);
    private boolean writes;
    private boolean done;
    private final BooleanSupplier isDone = () -> done;

    @Override
    public Action decide(ItemView current, ItemDraft draft) {
      draft.head.set(value, 0, value.limit());
      return writes ? Action.WRITE : Action.PEEK;
    }

    @Override
    public void complete(Outcome outcome) {
      done = true;
    }

    void run(Session session, IoLoop loop, int keyNumber, boolean isSet) {
      number.putInt(0, keyNumber);
      keyBytes = Integer.BYTES;
      writes = isSet;
      done = false;
      if (isSet) {
        session.overwrite(this);
      } else {
        session.read(this);
      }
      loop.runUntil(isDone);
    }
  }

  @Test
  void readingAndReplacingRecordsOnFlashAllocatesNothing() {
    Settings settings = Settings.builder().sizeBytes(64 << 20).memoryBytes(32 << 20).build();
    var threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    var request = new NumberedRequest();
    long allocatedBytes = 0;
    for (int run = 0; run < 3; run++) {
      try (Engine engine = Engines.open(settings, List.of(folder.resolve("cache")), List.of());
          NativeLoop loop = NativeLoop.open();
          Session session = engine.openSession(loop)) {
        Assumptions.assumeTrue(loop.description().equals("io_uring"), loop.description());
        long before = threads.getCurrentThreadAllocatedBytes();
        for (int key = 0; key < KEYS; key++) {
          request.run(session, loop, key, false);
          request.run(session, loop, key, true);
        }
        allocatedBytes = threads.getCurrentThreadAllocatedBytes() - before;
        assertThat(engine.stats().get(Stat.FLASH_HITS)).isEqualTo(run == 0 ? 0 : KEYS);
      }
    }
    assertThat(allocatedBytes).isLessThan(KEYS);
  }
}
