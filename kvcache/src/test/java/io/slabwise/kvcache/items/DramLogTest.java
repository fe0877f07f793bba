package io.slabwise.kvcache.items;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import org.junit.jupiter.api.Test;

class DramLogTest {
  private static final int SEGMENT_BYTES = 64 << 10;

  @Test
  void aRecordThatWouldRunIntoTheNextSegmentIsRefused() {
    try (var index = new Index(4096, 0, 32, 2, false);
        var log = new DramLog(index, null, 4, SEGMENT_BYTES, false)) {
      int largestBytes = SEGMENT_BYTES - DramLog.PREFIX_BYTES;
      assertThatIllegalStateException()
          .isThrownBy(() -> log.append(1, 0, largestBytes + 1))
          .withMessageContaining("overruns");
      assertThat(log.append(1, 0, largestBytes)).isZero();
    }
  }
}
