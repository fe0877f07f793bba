package io.slabwise.kvcache.items;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.format.RecordLayout;
import java.util.SplittableRandom;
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

  @Test
  void aLargeRecordFindsRoomAmongHotResidentsWithoutGoingRoundTheLog() {
    var owner = new CountingOwner();
    int segments = 64;
    try (var index = new Index(1 << 20, 0, 36, 2, false);
        var log = new DramLog(index, owner, segments, SEGMENT_BYTES, false)) {
      int recordBytes = RecordLayout.bytesFor(1, 8000);
      var random = new SplittableRandom(1);
      while (!log.isFull() || log.fits(recordBytes)) {
        assertThat(log.fits(recordBytes) || log.openNextSegment(recordBytes)).isTrue();
        long hash = random.nextLong();
        int resident = log.append(hash, 0, recordBytes);
        RecordLayout.putKey(log.buffer(), resident + DramLog.PREFIX_BYTES, new byte[1], 1, 8000);
        log.countUse(resident);
        index.insert(hash, RecordAddresses.inDram(resident), 0);
      }

      int opened = 0;
      for (int largeBytes = SEGMENT_BYTES / 2;
          opened < segments && !log.fits(largeBytes);
          opened++) {
        assertThat(log.openNextSegment(largeBytes)).isTrue();
      }

      assertThat(opened).isLessThanOrEqualTo(segments / 4);
      assertThat(owner.evicted).as("no more than the record displaces").isLessThanOrEqualTo(5);
    }
  }

  private static final class CountingOwner implements DramLog.ResidentOwner {
    private int evicted;

    @Override
    public boolean isWorthWriting(int slot) {
      return true;
    }

    @Override
    public void write(int slot, int resident) {}

    @Override
    public void evict(int slot, long hash) {
      evicted++;
    }
  }
}
