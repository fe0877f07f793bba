package io.slabwise.kvcache.flash;

import java.nio.ByteBuffer;
import java.util.EnumSet;
import java.util.List;

/**
 * The layout of a slab's row in the {@link SlabTable}, which is one cache line. The columns of the
 * first two words share them, so only one thread at a time may write those. Sums of bytes are in
 * the table's units.
 */
enum SlabColumn {
  STATE(0, 0, 3),
  BAD(0, 3, 1),
  /** It needs no erase before its next filling. */
  ERASED(0, 4, 1),
  FAILED_APPENDS(0, 5, 2),
  PROBATION(0, 7, 1),
  /** Its records no longer count, although its generation still seeds their checksums. */
  ENDED(0, 8, 1),
  /** Its drive's write stream, from 0. */
  HANDLE(0, 10, 3),
  FILLED_ORDER(8, 0, 40),
  /** How many slabs were filled after it and before its last read. Any thread writes it. */
  USED_AFTER(16),
  ERASES(20),
  /** One more than the id of the next slab of its chain, or 0. It outlasts a flush of all items. */
  NEXT_IN_CHAIN(24),
  /** The number of the slab that a part follows. A part is never full, so has no filled order. */
  PREVIOUS_IN_CHAIN(8, 0, 40),

  // The rest describes the present filling, and reads as 0 once all items have been flushed.
  GENERATION(0, 16, 48),
  FILLED(0, 9, 1),
  /** It is a part of a chain, and its generation is that of the chain's head. */
  PART(0, 15, 1),
  PENDING_COPIES(8, 40, 24),
  COMMITTED_PAGES(28),
  EXPIRY_SECONDS(32),
  RECORDS(36),
  RECORD_BYTES(40),
  CLASS_BYTES(44),
  PADDING_BYTES(48),
  DEAD_RECORDS(52),
  DEAD_CLASS_BYTES(56),
  /** {@link #DEAD_CLASS_BYTES} as the totals of the full slabs have it. */
  COUNTED_DEAD_CLASS_BYTES(60);

  static final int ROW_BYTES = 64;
  static final List<SlabColumn> OF_FILLING =
      List.copyOf(EnumSet.range(GENERATION, COUNTED_DEAD_CLASS_BYTES));

  private final int offset;
  private final int shift;
  private final long most;

  /** An unsigned int of its own. */
  SlabColumn(int offset) {
    this(offset, 0, Integer.SIZE);
  }

  SlabColumn(int offset, int shift, int bits) {
    this.offset = offset;
    this.shift = shift;
    most = (1L << bits) - 1;
  }

  long most() {
    return most;
  }

  boolean isOfFilling() {
    return compareTo(GENERATION) >= 0;
  }

  long get(ByteBuffer rows, int row) {
    return most & (sharesWord() ? rows.getLong(row + offset) >>> shift : rows.getInt(row + offset));
  }

  void put(ByteBuffer rows, int row, long value) {
    assert value >= 0 && value <= most : this + " " + value;
    if (sharesWord()) {
      long others = rows.getLong(row + offset) & ~(most << shift);
      rows.putLong(row + offset, others | ((value & most) << shift));
    } else {
      rows.putInt(row + offset, (int) value);
    }
  }

  private boolean sharesWord() {
    return offset < 2 * Long.BYTES;
  }
}
