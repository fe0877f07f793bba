package io.slabwise.server;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import java.util.concurrent.CompletableFuture;

/** A disk that can be made to start no read and no append until it is thawed. */
final class FreezableDevice extends ForwardingDevice {
  private volatile CompletableFuture<Boolean> thawed = CompletableFuture.completedFuture(true);

  FreezableDevice(Device device) {
    super(device);
  }

  void freeze() {
    thawed = new CompletableFuture<>();
  }

  void thaw() {
    thawed.complete(true);
  }

  @Override
  public void read(
      IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
    onceThawed(loop, () -> super.read(loop, slab, offset, to, start, bytes, done));
  }

  @Override
  public void append(
      IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
    onceThawed(loop, () -> super.append(loop, slab, offset, from, start, bytes, done));
  }

  private void onceThawed(IoLoop loop, Runnable operation) {
    if (thawed.isDone()) {
      operation.run();
    } else {
      thawed.thenRun(() -> loop.execute(operation));
    }
  }
}
