package io.slabwise.libssd.linux;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Finds a stand-in for /tmp where that is read-only, full or mounted noexec. Four of our libraries
 * unpack native code from their jars into a file, load it, and delete the file.
 */
public final class TemporaryFolders {
  private static final String DEFAULT_PROPERTY = "java.io.tmpdir";

  /** Where jffi, JNA, zstd-jni and Netty unpack, if they do not find their code installed. */
  private static final List<String> UNPACK_PROPERTIES =
      List.of("jffi.extract.dir", "jna.tmpdir", "ZstdTempFolder", "io.netty.native.workdir");

  private static final long NATIVE_CODE_BYTES = 2 << 20;

  private static final String NO_PLACE =
      "cannot load native code, as no temporary folder is both writable and executable;"
          + " set TMPDIR to one that is not mounted noexec";

  @GuardedBy("TemporaryFolders.class")
  private static boolean hasPlaceForNativeCode;

  private TemporaryFolders() {}

  /** Must come before native code is loaded. It keeps the choices that the JVM's owner has made. */
  public static synchronized void chooseForNativeCode(Path... lastResorts) {
    if (hasPlaceForNativeCode) {
      return;
    }
    Optional<File> place =
        Stream.concat(candidates(), Arrays.stream(lastResorts).map(Path::toFile))
            .filter(TemporaryFolders::takesNativeCode)
            .findFirst();
    hasPlaceForNativeCode = place.isPresent();
    place.ifPresent(
        folder ->
            UNPACK_PROPERTIES.forEach(
                name -> System.getProperties().putIfAbsent(name, folder.getAbsolutePath())));
  }

  /** Names the cause and the remedy in one line, if the cause is that there was no folder. */
  public static synchronized UnsatisfiedLinkError explain(UnsatisfiedLinkError failure) {
    if (hasPlaceForNativeCode) {
      return failure;
    }
    var explained = new UnsatisfiedLinkError(NO_PLACE);
    explained.initCause(failure);
    return explained;
  }

  /** For a program that owns the JVM. */
  public static void replaceUnwritableDefault() {
    candidates()
        .filter(File::canWrite)
        .findFirst()
        .ifPresent(folder -> System.setProperty(DEFAULT_PROPERTY, folder.getAbsolutePath()));
  }

  /** Those on a disk come first, since an emulated drive's file can be large. */
  private static Stream<File> candidates() {
    return Stream.of(
            System.getProperty(DEFAULT_PROPERTY),
            System.getenv("TMPDIR"),
            "/var/tmp",
            System.getenv("STATE_DIRECTORY"),
            System.getenv("HOME"),
            System.getenv("XDG_RUNTIME_DIR"),
            "/dev/shm",
            System.getProperty("user.dir"))
        .filter(Objects::nonNull)
        .map(File::new)
        .filter(File::isDirectory);
  }

  private static boolean takesNativeCode(File folder) {
    if (folder.getUsableSpace() < NATIVE_CODE_BYTES) {
      return false;
    }
    try {
      File trial = File.createTempFile("slabwise", null, folder);
      // On a noexec mount no file counts as executable, whatever its mode.
      boolean executes = trial.setExecutable(true) && trial.canExecute();
      Files.delete(trial.toPath());
      return executes;
    } catch (IOException e) {
      return false;
    }
  }
}
