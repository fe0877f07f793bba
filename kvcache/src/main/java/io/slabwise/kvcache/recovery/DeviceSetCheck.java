package io.slabwise.kvcache.recovery;

import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.engine.Settings;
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

  private DeviceSetCheck() {}

  public static List<DeviceIdentity> identify(
      List<DeviceSurvey> surveys, Settings settings, RandomGenerator random) {
    if (surveys.size() > MAX_DEVICES) {
      throw new ConfigException(
          "a cache has at most %d devices; give fewer".formatted(MAX_DEVICES));
    }
    surveys.forEach(DeviceSurvey::requireUsable);
    surveys.forEach(DeviceSurvey::extendIfCut);
    long slabBytes = surveys.get(0).device().geometry().slabBytes();
    DeviceIdentity known =
        surveys.stream()
            .map(DeviceSurvey::identity)
            .filter(Objects::nonNull)
            .findFirst()
            .orElse(null);
    long secret = known != null ? known.secret() : random.nextLong();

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
                Long.BYTES,
                settings.mode(),
                devices,
                geometry.writeUnitBytes());
      }
      String name = survey.device().name();
      requireSlabSize(name, identity, geometry.slabBytes());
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
    return identities;
  }

  public static void requireSlabSize(String name, DeviceIdentity identity, long slabBytes) {
    if (identity.slabBytes() != slabBytes) {
      throw new ConfigException(
          "%s was formatted with --slab-size %s; give that or none, or erase it with 'slabwise format --force'"
              .formatted(name, ByteSizes.option(identity.slabBytes())));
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
}
