package io.slabwise.kvcache.items;

import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.HealthMonitor;
import io.slabwise.kvcache.format.RecordLayout;
import java.time.InstantSource;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** What holds requests back just now. The background thread sets it, and every request reads it. */
public final class RequestLimits {
  /**
   * What a store is sure to find flash for.
   *
   * @param liveClassBytes the most that the size classes of all items may add up to
   * @param dirtyBytes the most that may wait to be written
   * @param paddingBytes what each waiting record counts beyond its size
   * @param isFinal whether cleaning has nothing more to offer
   * @param isSweeping whether expired items are being removed, which may make room
   */
  public record StoreRoom(
      long liveClassBytes,
      long dirtyBytes,
      int paddingBytes,
      ChainRoom chains,
      boolean isFinal,
      boolean isSweeping) {}

  /** A sweep for expired items, on behalf of a store whose index or ordered keys are full. */
  private enum AskedSweep {
    NONE,
    WANTED,
    DONE
  }

  private final AtomicReference<AskedSweep> askedSweep = new AtomicReference<>(AskedSweep.NONE);
  private final HealthMonitor health = new HealthMonitor();
  private volatile long flushAtSeconds;
  private volatile @Nullable StoreRoom room;

  public Health health() {
    return health.level();
  }

  public HealthMonitor healthMonitor() {
    return health;
  }

  /** Sets the time of the next flush of all items, or with 0 says that none is to come. */
  public void setFlushAt(long seconds) {
    flushAtSeconds = seconds;
  }

  /** From this instant no request may go ahead, however late the background thread is to flush. */
  public boolean isFlushDue(InstantSource clock) {
    return RecordLayout.isPast(flushAtSeconds, clock);
  }

  public void setRoom(StoreRoom newRoom) {
    room = newRoom;
  }

  public boolean isSweepWanted() {
    return askedSweep.get() == AskedSweep.WANTED;
  }

  /** Says that no expired item is left, so that writes which lack memory are refused. */
  public void endWantedSweep() {
    askedSweep.compareAndSet(AskedSweep.WANTED, AskedSweep.DONE);
  }

  /** To be called once a second, since more items may have expired. Waiting writes ask again. */
  public void forgetAskedSweep() {
    askedSweep.set(AskedSweep.NONE);
  }

  /** For a store's write that lacks memory: asks for a sweep, and says whether to wait for it. */
  boolean waitsForSweep(Runnable wakeBackground) {
    if (askedSweep.compareAndSet(AskedSweep.NONE, AskedSweep.WANTED)) {
      wakeBackground.run();
    }
    return room != null && askedSweep.get() != AskedSweep.DONE;
  }

  /** Null where eviction makes room for anything. */
  @Nullable StoreRoom room() {
    return room;
  }
}
