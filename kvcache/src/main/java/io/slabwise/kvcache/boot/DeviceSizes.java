package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.flash.Drive;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.recovery.DeviceSurvey;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.Geometry;
import java.util.ArrayList;
import java.util.List;

/**
 * The size that each device was found with, and the one that this run gives it. A device keeps its
 * size unless the settings name another.
 */
final class DeviceSizes {
  /**
   * @param wantedSlabs 0 if it is to leave the store
   * @param needsTruncating whether it has ever had more slabs than are wanted now
   */
  private record DeviceSize(
      Device device,
      DeviceIdentity found,
      long wantedBytes,
      int wantedSlabs,
      boolean needsTruncating) {
    int slabsAtStart() {
      return Math.max(found.slabCount(), wantedSlabs);
    }
  }

  private final List<DeviceSize> sizes = new ArrayList<>();

  /** {@code identities} are those of the surveyed devices. It changes none of them. */
  DeviceSizes(Settings settings, List<DeviceSurvey> surveys, List<DeviceIdentity> identities) {
    for (DeviceSurvey survey : surveys) {
      DeviceIdentity found = identities.get(sizes.size());
      Device device = survey.device();
      boolean keeps = survey.identity() == null || settings.sizeBytes() == Settings.AUTO;
      long bytes = keeps ? found.totalBytes() : settings.sizeBytes();
      int slabs = SlabSizing.requireNotTooMany(device.slabsIn(bytes), found.slabBytes());
      boolean leaves = device.name().equals(settings.removedDevice());
      if (!leaves) {
        // Further on, no slabs at all would be taken to mean that the device leaves.
        SlabSizing.requireEnough(slabs, found.slabBytes());
      }
      var size =
          new DeviceSize(
              device, found, bytes, leaves ? 0 : slabs, !leaves && survey.largestCount() > slabs);
      if (size.slabsAtStart() < device.geometry().slabCount()) {
        device.resize(size.slabsAtStart() * found.slabBytes());
      }
      sizes.add(size);
    }
    long leaving = sizes.stream().filter(size -> size.wantedSlabs == 0).count();
    if (settings.removedDevice() != null
        && (leaving != 1 || sizes.size() == 1 || settings.guarantees().mayEvict())) {
      throw new ConfigException(
          "%s is not one of several devices of a store, so it cannot be taken out of one"
              .formatted(settings.removedDevice()));
    }
  }

  /** Each with the slabs that it has or is to get, whichever are more. */
  List<DeviceIdentity> identitiesAtStart() {
    return sizes.stream().map(size -> size.found.withSlabCount(size.slabsAtStart())).toList();
  }

  int slabsAtStart() {
    return sizes.stream().mapToInt(DeviceSize::slabsAtStart).reduce(0, Math::addExact);
  }

  /** The shapes to plan for. A device that leaves needs its buffers until it has. */
  List<Geometry> geometries() {
    return sizes.stream()
        .map(
            size ->
                size.device
                    .geometry()
                    .withSlabCount(size.wantedSlabs == 0 ? size.slabsAtStart() : size.wantedSlabs))
        .toList();
  }

  int foundSlabs(Drive drive) {
    return sizes.get(drive.index()).found.slabCount();
  }

  int wantedSlabs(Drive drive) {
    return sizes.get(drive.index()).wantedSlabs;
  }

  /** Extends the devices that are to grow, or else none of them. */
  void extend() {
    var extended = new ArrayList<DeviceSize>();
    try {
      for (DeviceSize size : sizes) {
        if (size.wantedSlabs > size.device.geometry().slabCount()) {
          size.device.resize(size.wantedBytes);
          extended.add(size);
        }
      }
    } catch (DeviceException e) {
      extended.forEach(size -> size.device.truncate(size.found.totalBytes()));
      throw e;
    }
  }

  /** Gives back the ends of files, once their labels durably say that those are not in use. */
  void truncate() {
    sizes.stream()
        .filter(DeviceSize::needsTruncating)
        .forEach(size -> size.device.truncate(size.wantedBytes));
  }

  /** Lines for the start-up log. */
  List<String> report() {
    return sizes.stream()
        .filter(size -> size.wantedSlabs != size.found.slabCount() && size.wantedSlabs != 0)
        .map(
            size ->
                "Resized %s from %s to %s"
                    .formatted(
                        size.device.name(),
                        ByteSizes.text(size.found.totalBytes()),
                        ByteSizes.text(size.wantedSlabs * size.found.slabBytes())))
        .toList();
  }
}
