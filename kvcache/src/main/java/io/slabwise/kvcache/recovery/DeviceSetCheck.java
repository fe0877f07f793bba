package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.format.ByteSizes;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.libssd.Geometry;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.random.RandomGenerator;

/** Checks that devices are of one cache and suit the settings, and identifies blank ones. */
public final class DeviceSetCheck {
  private static final int MAX_DEVICES = 255;
  private static final int MAX_GRANULE_BYTES = 4096;

  private DeviceSetCheck() {}

  public static List<DeviceIdentity> identify(
      List<DeviceSurvey> surveys, Settings settings, RandomGenerator random) {
    if (surveys.size() > MAX_DEVICES) {
      throw new ConfigException(
          "a cache has at most %d devices; give fewer".formatted(MAX_DEVICES));
    }
    surveys.forEach(DeviceSurvey::requireUsable);
    long slabBytes = surveys.get(0).device().geometry().slabBytes();
    int slabs = surveys.stream().mapToInt(survey -> survey.device().geometry().slabCount()).sum();
    DeviceIdentity known =
        surveys.stream()
            .map(DeviceSurvey::identity)
            .filter(Objects::nonNull)
            .findFirst()
            .orElse(null);
    long secret = known != null ? known.secret() : random.nextLong();
    int granuleBytes =
        known != null
            ? known.granuleBytes()
            : (int)
                ByteSizes.clamp(
                    granuleFor(slabs, slabBytes), settings.leastGranuleBytes(), MAX_GRANULE_BYTES);
    if (granuleBytes < granuleFor(slabs, slabBytes)) {
      throw new ConfigException(
          "%s of flash is more than this cache can address; give less, or format all its devices and start them together"
              .formatted(ByteSizes.text(slabs * slabBytes)));
    }
    var identities = new ArrayList<DeviceIdentity>();
    var deviceIds = new HashSet<Long>();
    for (DeviceSurvey survey : surveys) {
      Geometry geometry = survey.device().geometry();
      DeviceIdentity identity = survey.identity();
      if (identity == null) {
        int devices = known != null ? known.devices() : surveys.size();
        identity =
            new DeviceIdentity(
                secret,
                random.nextLong(),
                geometry.slabBytes(),
                geometry.slabCount(),
                granuleBytes,
                settings.mode(),
                devices);
      }
      String name = survey.device().name();
      requireShape(name, identity, geometry.slabBytes(), geometry.slabCount());
      requireMode(name, identity, settings.mode());
      if (identity.secret() != secret || !deviceIds.add(identity.deviceId())) {
        throw new ConfigException(
            "%s belongs to another cache, or is a copy of another device; leave it out, or erase it with 'slabwise format --force'"
                .formatted(name));
      }
      if (identity.slabBytes() != slabBytes) {
        throw new ConfigException(
            "%s has slabs of %s but the first device has %s; give devices of one slab size"
                .formatted(name, ByteSizes.text(identity.slabBytes()), ByteSizes.text(slabBytes)));
      }
      identities.add(identity);
    }
    if (!settings.guarantees().mayEvict() && identities.get(0).devices() != surveys.size()) {
      throw new ConfigException(
          "this store has %d devices but %d can be used; give exactly its devices"
              .formatted(identities.get(0).devices(), surveys.size()));
    }
    return identities;
  }

  /** Refuses a size or slab size that differs from what a device was formatted with. */
  public static void requireShape(
      String name, DeviceIdentity identity, long slabBytes, long slabCount) {
    if (identity.slabBytes() != slabBytes || identity.slabCount() != slabCount) {
      throw new ConfigException(
          "%s was formatted with --size %s --slab-size %s; give those or neither, or erase it with 'slabwise format --force'"
              .formatted(
                  name,
                  ByteSizes.option(identity.slabBytes() * identity.slabCount()),
                  ByteSizes.option(identity.slabBytes())));
    }
  }

  public static void requireMode(String name, DeviceIdentity identity, Mode wanted) {
    if (identity.mode() != wanted) {
      String mode = identity.mode().name().toLowerCase(Locale.ROOT);
      throw new ConfigException(
          "%s holds a %s; give --mode %s, or erase it with 'slabwise format --force'"
              .formatted(name, mode, mode));
    }
  }

  private static int granuleFor(int slabs, long slabBytes) {
    int excessBits =
        RecordAddresses.placeBits(slabs, slabBytes, Long.BYTES) - RecordAddresses.MAX_PLACE_BITS;
    return Long.BYTES << Math.max(0, excessBits);
  }
}
