package io.slabwise.kvcache.write;

import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.flash.Slab;
import io.slabwise.kvcache.format.FrameHeader;
import io.slabwise.kvcache.format.Summary;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.shard.Shard;
import io.slabwise.kvcache.shard.Shards;
import java.util.ArrayDeque;
import java.util.Arrays;

/**
 * Makes a frame that is on flash count. The order is what keeps a crash harmless:
 *
 * <ol>
 *   <li>The index is pointed at the frame, and records that died on the way get their tombstones.
 *   <li>The journal names the frame.
 *   <li>The records that it replaces get their tombstones.
 * </ol>
 *
 * A crash between the last two leaves both versions, of which recovery may keep either, since no
 * answer has been given that rests on the new one. A buffered cache answers without waiting for
 * this thread, so it takes step 3 with step 1, and a crash costs it both versions instead.
 */
public final class FrameCommit {

  private final Flash flash;
  private final Addresses addresses;
  private final Journals journals;
  private final Shards shards;
  private final boolean commits;
  private final boolean waitsForSync;
  private final ArrayDeque<long[]> unburied = new ArrayDeque<>();
  private long putOff;
  private long durable;
  private long[] replaced = {};

  public FrameCommit(
      Flash flash, Addresses addresses, Journals journals, Shards shards, boolean commits) {
    this.flash = flash;
    this.addresses = addresses;
    this.journals = journals;
    this.shards = shards;
    this.commits = commits;
    // One drive's journal keeps steps 2 and 3 in order through a power cut. Two do not.
    waitsForSync = commits && flash.drives().size() > 1;
  }

  /** A ticket for the frames committed so far. */
  public long ticket() {
    return putOff;
  }

  /** Whether every record that a ticket's frames replaced has its tombstone. */
  public boolean isSettled(long ticket) {
    return settled() >= ticket;
  }

  /** Takes step 3 for frames that have become durable. */
  public void step() {
    while (settled() < durable && journals.haveRoomFor(unburied.element().length)) {
      long[] dead = unburied.remove();
      bury(dead, dead.length);
    }
  }

  public void clear() {
    unburied.clear();
  }

  boolean hasRoomFor(Frame frame) {
    return journals.haveRoomFor(frame.records());
  }

  void apply(Frame frame, FrameHeader header, Slab slab) {
    long offset = slab.committedBytes;
    synchronized (journals.of(slab)) {
      slab.addFrame(header, frame.classBytes());
    }
    slab.committedBytes += header.frameBytes();
    slab.expirySeconds = Math.max(slab.expirySeconds, frame.expirySeconds());
    if (commits && replaced.length < frame.records()) {
      replaced = new long[frame.records()];
    }
    int count = 0;
    Summary summary = frame.summary();
    if (frame.hasCopies()) {
      shards.touch(summary, frame.records());
    }
    for (int record = 0; record < frame.records(); record++) {
      long home =
          addresses.onFlash(slab.id(), offset + summary.offset(record), summary.sizeClass(record));
      long dead = pointIndexAt(home, summary.hash(record), frame.source(record));
      if (dead != Addresses.NONE) {
        replaced[count++] = dead;
      }
    }
    journals.of(slab).describe(slab);
    if (waitsForSync && count > 0) {
      unburied.add(Arrays.copyOf(replaced, count));
      long ticket = ++putOff;
      journals.flush(ok -> durable = ok ? Math.max(durable, ticket) : durable);
    } else {
      bury(replaced, count);
    }
  }

  /** Gives up a frame that cannot be written. What cleaning put in it stays where it was. */
  void abandon(Frame frame) {
    for (int record = 0; record < frame.records(); record++) {
      long source = frame.source(record) & ~Frame.SPENDS_HIT;
      if (Addresses.isInDram(source)) {
        Shard shard = shards.of(frame.summary().hash(record));
        synchronized (shard) {
          shard.homes().abandon(Addresses.dramOffset(source));
        }
      } else {
        flash.slab(addresses.slab(source)).pendingCopies--;
      }
    }
  }

  /** Returns the address of a replaced record whose tombstone must wait, if there is one. */
  private long pointIndexAt(long home, long hash, long markedSource) {
    long source = markedSource & ~Frame.SPENDS_HIT;
    Shard shard = shards.of(hash);
    synchronized (shard) {
      long dead;
      if (Addresses.isInDram(source)) {
        dead = shard.homes().commit(Addresses.dramOffset(source), home);
      } else {
        dead = shard.homes().move(hash, source, home, source != markedSource);
        flash.slab(addresses.slab(source)).pendingCopies--;
      }
      if (dead == Addresses.NONE || (commits && dead != home)) {
        return dead;
      }
      journals.kill(dead);
      return Addresses.NONE;
    }
  }

  private long settled() {
    return putOff - unburied.size();
  }

  private void bury(long[] dead, int count) {
    for (int i = 0; i < count; i++) {
      journals.kill(dead[i]);
    }
  }
}
