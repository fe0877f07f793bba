package io.slabwise.emulator;

import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Geometry;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.Memory;
import io.slabwise.libssd.SlabReport;

/** Passes every call on to another device. A subclass overrides the calls that it changes. */
public abstract class ForwardingDevice implements Device {
  private final Device device;

  protected ForwardingDevice(Device device) {
    this.device = device;
  }

  @Override
  public String name() {
    return device.name();
  }

  @Override
  public String description() {
    return device.description();
  }

  @Override
  public Geometry geometry() {
    return device.geometry();
  }

  @Override
  public SlabReport report(int slab) {
    return device.report(slab);
  }

  @Override
  public void read(
      IoLoop loop, int slab, long offset, Memory to, int start, int bytes, Completion done) {
    device.read(loop, slab, offset, to, start, bytes, done);
  }

  @Override
  public void append(
      IoLoop loop, int slab, long offset, Memory from, int start, int bytes, Completion done) {
    device.append(loop, slab, offset, from, start, bytes, done);
  }

  @Override
  public void finish(IoLoop loop, int slab, Completion done) {
    device.finish(loop, slab, done);
  }

  @Override
  public void erase(IoLoop loop, int slab, Completion done) {
    device.erase(loop, slab, done);
  }

  @Override
  public void sync(IoLoop loop, Completion done) {
    device.sync(loop, done);
  }

  @Override
  public boolean wasNotOpened(int slab) {
    return device.wasNotOpened(slab);
  }

  @Override
  public boolean isOutOfSpace() {
    return device.isOutOfSpace();
  }

  @Override
  public long paddedBytes() {
    return device.paddedBytes();
  }

  @Override
  public long slabsIn(long sizeBytes) {
    return device.slabsIn(sizeBytes);
  }

  @Override
  public void resize(long sizeBytes) {
    device.resize(sizeBytes);
  }

  @Override
  public void truncate(long sizeBytes) {
    device.truncate(sizeBytes);
  }

  @Override
  public void close() {
    device.close();
  }
}
