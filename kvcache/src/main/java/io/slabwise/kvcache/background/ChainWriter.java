package io.slabwise.kvcache.background;

import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.FlashDrives.IoCallback;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.flash.SlabPool.SlabPurpose;
import io.slabwise.kvcache.format.ChainLayout;
import io.slabwise.kvcache.format.Checksum;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.format.DeviceLabel.LabelKind;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.items.OutgoingRecord;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.libssd.Memory;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Writes the records that no slab can hold, one at a time. Each gets a frame of its own, and a
 * chain of slabs for that. The slabs are written one after another, so that only one is open, and
 * the journal names each part before the head's entry commits the frame.
 */
public final class ChainWriter implements AutoCloseable {
  private final WriteSettings settings;
  private final FlashDrives flash;
  private final SlabPool pool;
  private final Journals journals;
  private final FrameCommitter committer;
  private final Runnable wakeBackground;
  private final FrameBuffer frame;
  private final Memory label;

  private SlabPurpose purpose = SlabPurpose.WRITES;
  private int stream;
  private boolean hasRecord;
  private boolean waitsForSlabs;
  private int wantedSlabs;
  private @Nullable OpenChain chain;

  public ChainWriter(
      WriteSettings settings,
      FlashDrives flash,
      SlabPool pool,
      Journals journals,
      FrameCommitter committer,
      Runnable wakeBackground) {
    this.settings = settings;
    this.flash = flash;
    this.pool = pool;
    this.journals = journals;
    this.committer = committer;
    this.wakeBackground = wakeBackground;
    frame = new FrameBuffer(settings);
    label = Memory.allocate(settings.chains().labelBytes());
  }

  @Override
  public void close() {
    frame.close();
    label.close();
  }

  /** Returns false if it must wait for the record before it. */
  boolean add(OutgoingRecord record, int newStream, SlabPurpose newPurpose) {
    if (isWriting()) {
      return false;
    }
    int slotBytes = settings.slotBytes(record.bytes());
    frame.begin(settings.bytesAround(slotBytes), settings.hasSpares());
    frame.add(record, slotBytes);
    stream = newStream;
    purpose = newPurpose;
    hasRecord = true;
    wakeBackground.run();
    return true;
  }

  /** Unless {@code mayTakeLastSlab}, it leaves a free slab for cleaning. */
  void step(boolean mayTakeLastSlab) {
    waitsForSlabs = false;
    if (chain == null && hasRecord && journals.haveRoomFor(0)) {
      open(mayTakeLastSlab ? 0 : 1);
    }
    if (chain != null && !chain.isAppending) {
      advance(chain);
    }
  }

  boolean isWriting() {
    return hasRecord || chain != null;
  }

  /** Whether its record lacked free slabs in this step, or a drive that lets one more be open. */
  boolean waitsForSlabs() {
    return waitsForSlabs;
  }

  /** Whether the slabs are free, but on drives that let no more be open. */
  boolean waitsForRoomToOpen() {
    return waitsForSlabs && pool.longestChain() >= wantedSlabs;
  }

  /** Evicts the item whose record waits for slabs. Returns whether there was one. */
  boolean abandonWaiting() {
    boolean abandons = waitsForSlabs && committer.hasRoomFor(frame);
    if (abandons) {
      committer.abandon(frame);
      clear();
    }
    return abandons;
  }

  /** Forgets its record. The slabs that it had are left to cleaning. */
  void clear() {
    hasRecord = false;
    waitsForSlabs = false;
    pool.chainDemand().forget();
    wakeBackground.run();
  }

  private void open(int keptSlabs) {
    int slabs = (int) settings.chains().slabsFor(frame.bytes(1));
    if (pool.longestChain() < slabs + keptSlabs && frame.hasCopies()) {
      // The original is as good as a copy, which is no reason to evict or to hold up writes.
      committer.abandon(frame);
      clear();
      return;
    }
    List<Slab> taken = pool.openChain(frame.bytes(1), slabs + keptSlabs, purpose);
    if (taken.isEmpty()) {
      wantedSlabs = slabs + keptSlabs;
      pool.chainDemand().want(wantedSlabs);
      waitsForSlabs = true;
      return;
    }
    pool.chainDemand().forget();
    Slab head = taken.get(0);
    taken.forEach(slab -> slab.joinStream(settings.streams(), stream));
    journals.of(head).open(head, settings.streams().isProbation(stream));
    for (int position = 1; position < taken.size(); position++) {
      taken.get(position).becomePart(head, taken.get(position - 1));
    }
    chain = new OpenChain(taken, frame.seal(head, labelOf(head), false));
  }

  private void advance(OpenChain open) {
    Slab head = open.slabs.get(0);
    if (!hasRecord || open.hasFailed) {
      end(open);
    } else if (open.begunSlabs < open.slabs.size()) {
      if (journals.haveRoomFor(0)) {
        beginSlab(open, open.begunSlabs++);
      }
    } else if (committer.hasRoomFor(frame)) {
      committer.apply(frame, open.header, head);
      hasRecord = false;
      end(open);
    }
  }

  private void beginSlab(OpenChain open, int position) {
    Slab slab = open.slabs.get(position);
    ChainLayout layout = slab.drive().chainLayout();
    IoCallback ended =
        ok -> {
          open.isAppending = false;
          open.hasFailed = !ok;
        };
    int start = (int) layout.frameOffset(position);
    int bytes = layout.bytesAt(position, open.header.frameBytes());
    Runnable appendPiece =
        () -> flash.append(slab, layout.slabOffset(position), frame.memory(), start, bytes, ended);
    open.isAppending = true;
    if (position == 0) {
      appendPiece.run();
      return;
    }
    journals.of(slab).logSlab(slab);
    labelOf(slab).write(label.buffer(), new Checksum(label.buffer()), 0);
    flash.append(
        slab,
        0,
        label,
        layout.labelBytes(),
        ok -> {
          if (ok) {
            appendPiece.run();
          } else {
            ended.with(false);
          }
        });
  }

  private void end(OpenChain open) {
    pool.closeChain(open.slabs.get(0), open.slabs.get(Math.max(0, open.begunSlabs - 1)));
    chain = null;
  }

  private DeviceLabel labelOf(Slab slab) {
    return journals.of(slab).label(LabelKind.FRAME, slab);
  }

  /** The slabs that the frame is sealed for, and how far it has come. */
  private static final class OpenChain {
    private final List<Slab> slabs;
    private final FrameHeader header;
    private int begunSlabs;
    private boolean isAppending;
    private boolean hasFailed;

    OpenChain(List<Slab> slabs, FrameHeader header) {
      this.slabs = slabs;
      this.header = header;
    }
  }
}
