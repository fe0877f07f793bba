package io.slabwise.kvcache.flash;

import io.slabwise.libssd.Completion;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.IoLoop;
import io.slabwise.libssd.IoStatus;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Repeats the operations that find no room on the disk under a sparse file, until they do. The rest
 * of the engine then sees a drive that has stalled and none that has failed, so it gives up
 * nothing.
 */
public final class FullDiskRetries {
  private static final long RETRY_NANOS = 100_000_000;

  private final IoLoop loop;
  private final IoProgress progress;
  private boolean waitsForRoom;

  /** Those that have failed and not yet ended, and of those the ones that are not in flight. */
  private int held;

  private int resting;
  private long failures;
  private @Nullable Drive fullDrive;

  FullDiskRetries(IoLoop loop, IoProgress progress) {
    this.loop = loop;
    this.progress = progress;
  }

  /** Until now, a full disk has ended the start. */
  void beginWaitingForRoom() {
    waitsForRoom = true;
  }

  boolean waitsForRoom() {
    return waitsForRoom;
  }

  /** What is held back will never end. */
  public void abandon() {
    waitsForRoom = false;
  }

  public long failures() {
    return failures;
  }

  int resting() {
    return resting;
  }

  void requireRoomAtStart() {
    if (fullDrive != null) {
      throw new DeviceException(describe(fullDrive) + ", and start again");
    }
  }

  void run(Drive drive, Consumer<Completion> operation, Completion done) {
    attempt(drive, operation, done, false);
  }

  private void attempt(
      Drive drive, Consumer<Completion> operation, Completion done, boolean isHeld) {
    operation.accept(
        status -> {
          boolean lacksRoom =
              status == IoStatus.FAILED && drive.device().isOutOfSpace() && !drive.isLost();
          if (lacksRoom && waitsForRoom) {
            hold(drive, isHeld, () -> attempt(drive, operation, done, true));
            return;
          }
          if (lacksRoom) {
            fullDrive = drive;
            drive.markLost();
          }
          if (isHeld && --held == 0) {
            fullDrive = null;
            progress.noteRoomOnDisk();
          }
          done.complete(status);
        });
  }

  private void hold(Drive drive, boolean isHeld, Runnable again) {
    failures++;
    resting++;
    if (!isHeld && held++ == 0) {
      fullDrive = drive;
      progress.noteFullDisk(describe(drive));
    }
    loop.schedule(
        loop.nanoTime() + RETRY_NANOS,
        () -> {
          if (waitsForRoom) {
            resting--;
            again.run();
          }
        });
  }

  private static String describe(Drive drive) {
    return "the disk that holds %s is full; free some space".formatted(drive.device().name());
  }
}
