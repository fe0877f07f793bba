package io.slabwise.kvcache.session;

import io.slabwise.kvcache.background.Mailbox;
import io.slabwise.kvcache.background.Mailbox.StrayRecord;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.format.RecordLayout;
import io.slabwise.kvcache.items.PendingRequest.HitListener;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Copies the records that one scan finds far from their neighbours, and hands them to the
 * background in the order of their keys, to be written side by side.
 */
final class StrayRecordCollector {
  /** Moving fewer leaves a run too short to save a read, so the next scan would move them again. */
  private static final int MIN_STRAYS = 8;

  private final Mailbox mailbox;
  private final RecordAddresses addresses;
  private final @Nullable StrayRecord[] strays;
  private long readsLeft;

  private StrayRecordCollector(
      Mailbox mailbox, RecordAddresses addresses, int positions, long reads) {
    this.mailbox = mailbox;
    this.addresses = addresses;
    strays = new StrayRecord[positions];
    readsLeft = reads;
  }

  /** Null unless the plan's strays are worth moving now. */
  static @Nullable StrayRecordCollector of(
      BatchReadPlan plan, Mailbox mailbox, RecordAddresses addresses) {
    long count =
        mailbox.wantsStrays() ? IntStream.range(0, plan.size()).filter(plan::isStray).count() : 0;
    return count < MIN_STRAYS
        ? null
        : new StrayRecordCollector(mailbox, addresses, plan.size(), count);
  }

  /** Every stray of the plan must be read with one of these. */
  HitListener listenerFor(int position, long hash) {
    return new HitListener() {
      @Override
      public void hit(long address, ByteBuffer buffer, int start) {
        int bytes = RecordLayout.bytes(buffer, start);
        if (bytes <= StrayRecord.MAX_BYTES) {
          byte[] record = new byte[bytes];
          buffer.get(start, record);
          strays[position] = new StrayRecord(hash, address, addresses.slab(address).seed(), record);
        }
      }

      @Override
      public void ended() {
        if (--readsLeft == 0) {
          mailbox.offerStrays(Arrays.stream(strays).filter(Objects::nonNull).toList());
        }
      }
    };
  }
}
