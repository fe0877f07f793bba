package io.slabwise.libssd.linux;

import java.util.stream.IntStream;

/** Carries transfers through io_uring. Each has a slot, whose number is its user_data. */
final class RingCarrier implements Carrier {
  private static final int FSYNC_DATASYNC = 1;

  private final Ring ring;
  private final Receiver receiver;
  private final Ring.Results results = this::end;
  private final Transfer[] slots = new Transfer[Ring.ENTRIES];
  private final int[] freeSlots = IntStream.range(0, Ring.ENTRIES).toArray();
  private int usedSlots;

  RingCarrier(Ring ring, Receiver receiver) {
    this.ring = ring;
    this.receiver = receiver;
  }

  @Override
  public String description() {
    return "io_uring";
  }

  @Override
  public int depth() {
    return Ring.ENTRIES;
  }

  @Override
  public void add(Transfer transfer) {
    int slot = freeSlots[usedSlots++];
    slots[slot] = transfer;
    int flags = transfer.kind == Transfer.Kind.SYNC ? FSYNC_DATASYNC : 0;
    ring.add(
        transfer.kind.opcode,
        transfer.file.fd(),
        transfer.position,
        transfer.address,
        transfer.bytes,
        flags,
        slot);
  }

  @Override
  public boolean flush() {
    return ring.flush();
  }

  @Override
  public int reap() {
    return ring.reap(results);
  }

  @Override
  public void close() {
    ring.close();
  }

  private void end(int slot, int result) {
    freeSlots[--usedSlots] = slot;
    receiver.receive(slots[slot], result);
  }
}
