package io.slabwise.kvcache.flash;

import io.slabwise.kvcache.format.DeviceLabel.Identity;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.Geometry;
import java.util.ArrayList;
import java.util.List;

/** A device as part of a cache. */
public final class Drive {
  private final int index;
  private final Device device;
  private final Identity identity;
  private final List<Channel> channels = new ArrayList<>();
  private final List<Slab> slabs = new ArrayList<>();

  final int[] openSlabsOfLun;
  volatile int freeSlabs;
  int openSlabs;
  boolean hasUnsyncedWrites = true;
  volatile boolean lost;

  Drive(int index, Device device, Identity identity, int firstSlabId) {
    this.index = index;
    this.device = device;
    this.identity = identity;
    Geometry geometry = device.geometry();
    openSlabsOfLun = new int[geometry.luns()];
    for (int channel = 0; channel < geometry.channels(); channel++) {
      channels.add(new Channel(this));
    }
    for (int number = 0; number < geometry.slabCount(); number++) {
      slabs.add(new Slab(firstSlabId + number, number, channels.get(geometry.channelOf(number))));
    }
  }

  public int index() {
    return index;
  }

  public Device device() {
    return device;
  }

  public Geometry geometry() {
    return device.geometry();
  }

  public Identity identity() {
    return identity;
  }

  public List<Channel> channels() {
    return channels;
  }

  public List<Slab> slabs() {
    return slabs;
  }

  public int freeSlabs() {
    return freeSlabs;
  }

  public boolean hasUnsyncedWrites() {
    return hasUnsyncedWrites;
  }

  public boolean isLost() {
    return lost;
  }

  /** Whether it lets another slab be open for records. The journal keeps one open too. */
  boolean canOpen() {
    return openSlabs + 1 < geometry().maxOpenSlabs();
  }
}
