package io.slabwise.kvcache.simulation;

import io.slabwise.kvcache.engine.ItemView;
import java.nio.ByteBuffer;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * Says which answers are allowed. A key may show the last version that was acknowledged, or any
 * that came after it. A cache may also miss, and each item that it so forgets is counted.
 */
final class Model {
  /** One state of a key. Without a value, the key is absent. */
  static final class Version {
    final ByteBuffer value;
    final int flags;
    final long expirySeconds;
    final long cas;
    private long replacedAtMillis = Long.MAX_VALUE;

    Version(ByteBuffer value, int flags, long expirySeconds, long cas) {
      this.value = value;
      this.flags = flags;
      this.expirySeconds = expirySeconds;
      this.cas = cas;
    }

    static Version absent() {
      return new Version(null, 0, 0, 0);
    }

    private boolean isAllowed() {
      return replacedAtMillis == Long.MAX_VALUE;
    }

    private boolean matches(ItemView item) {
      return value != null
          && cas == item.cas()
          && flags == item.flags()
          && expirySeconds == item.expirySeconds()
          && value.equals(item.buffer().slice(item.valueStart(), item.valueBytes()));
    }

    @Override
    public String toString() {
      return (value == null ? "absent" : "cas " + cas + " expiry " + expirySeconds)
          + (isAllowed() ? "" : " (replaced)");
    }
  }

  private final boolean store;
  private final InstantSource clock;
  private final List<List<Version>> versionsOfKey = new ArrayList<>();
  private final Set<Long> casValues = new HashSet<>();
  private int flushesUnderWay;
  private long forgotten;
  private long hits;

  Model(int keys, boolean store, InstantSource clock) {
    this.store = store;
    this.clock = clock;
    while (versionsOfKey.size() < keys) {
      versionsOfKey.add(new ArrayList<>(List.of(Version.absent())));
    }
  }

  long hits() {
    return hits;
  }

  /** How many items have gone missing that no command removed. */
  long forgotten() {
    return forgotten;
  }

  /** Checks what a key shows, null being a miss. Returns the version that it is. */
  Version check(int key, ItemView item) {
    List<Version> versions = versionsOfKey.get(key);
    for (Version version : versions) {
      boolean gone = isGone(version);
      if (version.isAllowed() && (item == null ? gone : !gone && version.matches(item))) {
        hits += item == null ? 0 : 1;
        return version;
      }
    }
    if (item != null) {
      throw new AssertionError(
          "wrong or stale value: key %d shows cas %d expiry %d, but its versions are %s"
              .formatted(key, item.cas(), item.expirySeconds(), versions));
    }
    if (store) {
      throw new AssertionError("lost write: key %d misses, but is %s".formatted(key, versions));
    }
    forgotten++;
    return propose(key, Version.absent());
  }

  /** How many values of more than this size the keys may hold. */
  long valuesOver(int valueBytes) {
    return versionsOfKey.stream()
        .flatMap(List::stream)
        .filter(version -> version.isAllowed() && version.value != null)
        .filter(version -> version.value.limit() > valueBytes)
        .count();
  }

  long keysThatMayHit() {
    return versionsOfKey.stream()
        .filter(all -> all.stream().anyMatch(version -> version.isAllowed() && !isGone(version)))
        .count();
  }

  boolean mayBeAbsent(int key) {
    return versionsOfKey.get(key).stream()
        .anyMatch(version -> version.isAllowed() && isGone(version));
  }

  /** Recovery has chosen among a key's versions, and must stand by its choice. */
  void settle(int key, Version chosen) {
    if ((store || chosen.value != null) && flushesUnderWay == 0) {
      versionsOfKey.get(key).removeIf(version -> version != chosen && version.value != null);
    }
  }

  void requireNew(long cas) {
    if (!casValues.add(cas)) {
      throw new AssertionError("repeated CAS value: " + cas);
    }
  }

  /** A change may be seen from now on. */
  Version propose(int key, Version version) {
    versionsOfKey.get(key).add(version);
    if (flushesUnderWay > 0 && version.value != null) {
      versionsOfKey.get(key).add(Version.absent());
    }
    return version;
  }

  /** Nothing before this version may be seen again. */
  void acknowledge(int key, Version version) {
    List<Version> versions = versionsOfKey.get(key);
    for (Version earlier : versions.subList(0, Math.max(0, versions.indexOf(version)))) {
      earlier.replacedAtMillis = Math.min(earlier.replacedAtMillis, clock.millis());
    }
  }

  /** Any item may vanish until {@link #endFlush}. Returns each key's version of this flush. */
  List<Version> beginFlush() {
    flushesUnderWay++;
    var absences = new ArrayList<Version>();
    for (int key = 0; key < versionsOfKey.size(); key++) {
      absences.add(propose(key, Version.absent()));
    }
    return absences;
  }

  void endFlush(List<Version> absences, boolean isCertain) {
    flushesUnderWay--;
    for (int key = 0; isCertain && key < absences.size(); key++) {
      acknowledge(key, absences.get(key));
    }
  }

  /** Changes that were acknowledged from this time on may be undone. */
  void allowRollback(long fromMillis) {
    for (List<Version> versions : versionsOfKey) {
      for (Version version : versions) {
        if (version.replacedAtMillis >= fromMillis) {
          version.replacedAtMillis = Long.MAX_VALUE;
        }
      }
    }
  }

  /** A start has completed, so what was replaced before it is gone for good. */
  void dropReplaced() {
    versionsOfKey.forEach(versions -> versions.removeIf(version -> !version.isAllowed()));
  }

  private boolean isGone(Version version) {
    return version.value == null || hasCome(version.expirySeconds);
  }

  boolean hasCome(long expirySeconds) {
    return expirySeconds != 0 && expirySeconds <= clock.millis() / 1000;
  }
}
