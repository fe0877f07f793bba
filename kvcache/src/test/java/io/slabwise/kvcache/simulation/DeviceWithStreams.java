package io.slabwise.kvcache.simulation;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.WriteStreams;

/** Offers write streams, so that the engine cleans as on an FDP drive. It ignores them. */
class DeviceWithStreams extends ForwardingDevice {
  private final WriteStreams streams;

  DeviceWithStreams(Device device, WriteStreams streams) {
    super(device);
    this.streams = streams;
  }

  @Override
  public WriteStreams writeStreams(IoLoop loop) {
    return streams;
  }
}
