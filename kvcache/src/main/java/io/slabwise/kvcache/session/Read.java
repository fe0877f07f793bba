package io.slabwise.kvcache.session;

import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.IoStatus;
import java.util.ArrayList;
import java.util.List;

/** One device read, for one fetch or for several whose records lie close together. Reused. */
final class Read implements Completion {
  /** Reading this much that nobody wants costs less than another read. */
  static final int MAX_GAP_BYTES = 4 * ByteSizes.KIB;

  static final int MAX_SHARED_BYTES = 128 * ByteSizes.KIB;

  final List<Fetch> fetches = new ArrayList<>();
  long offset;
  int bytes;
  int bufferStart;
  IoStatus status = IoStatus.OK;
  private final Arrivals arrivals;

  Read(Arrivals arrivals) {
    this.arrivals = arrivals;
  }

  void begin(Fetch first) {
    fetches.clear();
    fetches.add(first);
    offset = first.readOffset;
    bytes = first.readBytes;
  }

  /** Takes in a fetch that lies just ahead, if the read then has at most this length. */
  boolean extend(Fetch fetch, int mostBytes) {
    long ahead = fetch.readOffset - offset;
    if (fetch.slab() != slab()
        || ahead < 0
        || ahead > bytes + MAX_GAP_BYTES
        || ahead + fetch.readBytes > mostBytes) {
      return false;
    }
    fetches.add(fetch);
    bytes = Math.max(bytes, (int) ahead + fetch.readBytes);
    return true;
  }

  void placeAt(int start) {
    bufferStart = start;
    for (int i = 0; i < fetches.size(); i++) {
      fetches.get(i).bufferStart = start + (int) (fetches.get(i).readOffset - offset);
    }
  }

  Slab slab() {
    return fetches.get(0).slab();
  }

  @Override
  public void complete(IoStatus status) {
    this.status = status;
    arrivals.add(this);
  }
}
