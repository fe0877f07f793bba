package io.slabwise.kvcache.background;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.slabwise.kvcache.format.ChainLayout;
import io.slabwise.kvcache.items.OutgoingRecord;
import io.slabwise.kvcache.policy.PackedLayout;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

class FrameBufferTest {
  private static final int FRAME_BYTES = 8192;

  @Test
  void aRecordThatWouldRunPastTheLargestFrameIsRefused() {
    var settings =
        new WriteSettings(
            new PackedLayout(1),
            1,
            FRAME_BYTES,
            FRAME_BYTES,
            16,
            8,
            4096,
            0,
            true,
            false,
            ChainLayout.of(1 << 20, 4096));
    var record = new OutgoingRecord();
    try (var frame = new FrameBuffer(settings)) {
      frame.begin(1 << 20, false);
      record.set(ByteBuffer.allocate(FRAME_BYTES), 0, FRAME_BYTES, 1, 1);
      assertThatIllegalStateException()
          .isThrownBy(() -> frame.add(record, FRAME_BYTES))
          .withMessageContaining("overruns");

      record.set(ByteBuffer.allocate(FRAME_BYTES), 0, FRAME_BYTES / 2, 1, 1);
      frame.add(record, FRAME_BYTES / 2);
      assertThat(frame.records()).isOne();
    }
  }
}
