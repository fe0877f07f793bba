package io.slabwise.kvcache.simulation;

import io.slabwise.emulator.ForwardingDevice;
import io.slabwise.emulator.SimulatedDrive;
import io.slabwise.libssd.Completion;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.contract.StrictZonedDrive;
import io.slabwise.libssd.contract.StrictZonedDrive.Zone;
import java.util.Arrays;
import java.util.IdentityHashMap;
import java.util.Map;
import java.util.SplittableRandom;

/**
 * A zoned drive behind the real zoned back end. A power cut takes each zone back to some point
 * since its last sync. It is never lost.
 */
final class SimulatedZones implements SimulatedDrive {
  private static final int PAGE_BYTES = 4096;

  private final StrictZonedDrive drive;
  private final SplittableRandom random;

  /** By a zone's array, which a reset replaces. */
  private final Map<byte[], Integer> syncedBytes = new IdentityHashMap<>();

  SimulatedZones(int zones, int capacityBytes, int maxOpen, SplittableRandom random) {
    drive = new StrictZonedDrive(zones, 2 * capacityBytes, capacityBytes, maxOpen, maxOpen);
    this.random = random;
  }

  /** A drive that shows no limits in sysfs, and whose zones need not be whole write units. */
  static SimulatedZones awkward(
      int zones, int slabBytes, int unitBytes, int maxOpen, SplittableRandom random) {
    int capacityBytes = slabBytes + (unitBytes > PAGE_BYTES ? PAGE_BYTES : 0);
    var awkward = new SimulatedZones(zones, capacityBytes, 0, random);
    awkward.drive.setWriteUnit(unitBytes);
    awkward.drive.hideLimits(maxOpen, maxOpen);
    return awkward;
  }

  void failSomeWrites() {
    drive.zones.forEach(zone -> zone.writesUntilFailure = random.nextInt(1000));
  }

  @Override
  public Device open() {
    return new ForwardingDevice(drive.open()) {
      @Override
      public void sync(IoLoop loop, Completion done) {
        Map<byte[], Integer> covered = new IdentityHashMap<>();
        for (Zone zone : drive.zones) {
          if (zone.pointer > 0) {
            covered.put(zone.data(), zone.pointer);
          }
        }
        super.sync(
            loop,
            status -> {
              // Syncs may end out of order.
              covered.forEach((data, bytes) -> syncedBytes.merge(data, bytes, Math::max));
              done.complete(status);
            });
      }
    };
  }

  /** What is in flight goes with the loop's events. */
  @Override
  public void killProcess() {}

  @Override
  public void cutPower() {
    for (Zone zone : drive.zones) {
      int synced = zone.pointer == 0 ? 0 : syncedBytes.getOrDefault(zone.data(), 0);
      if (synced < zone.pointer) {
        int unitBytes = drive.queue.get("zone_write_granularity").intValue();
        zone.pointer = random.nextInt(synced, zone.pointer + unitBytes) / unitBytes * unitBytes;
        Arrays.fill(zone.data(), zone.pointer, zone.capacity, (byte) 0);
        syncedBytes.put(zone.data(), zone.pointer);
        if (zone.condition != StrictZonedDrive.FULL) {
          zone.condition = zone.pointer == 0 ? StrictZonedDrive.EMPTY : StrictZonedDrive.CLOSED;
        }
      }
    }
  }

  @Override
  public void setLost(boolean lost) {
    if (lost) {
      throw new UnsupportedOperationException();
    }
  }

  @Override
  public void flipBit(int slab, long offset) {
    drive.zones.get(slab).data()[(int) offset] ^= (byte) (1 << random.nextInt(Byte.SIZE));
  }

  @Override
  public void destroy(int slab, long offset, int bytes) {
    byte[] noise = new byte[bytes];
    random.nextBytes(noise);
    System.arraycopy(noise, 0, drive.zones.get(slab).data(), (int) offset, bytes);
  }

  @Override
  public void close() {}
}
