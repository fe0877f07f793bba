package io.slabwise.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.sun.jna.Function;
import io.slabwise.cli.harness.Client;
import io.slabwise.cli.harness.Program;
import io.slabwise.cli.harness.Slabwise;
import io.slabwise.cli.harness.Slabwise.Served;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A real server on a real ext4 volume that fails, freezes or is mounted late. It needs root. */
class FailedVolumeIT {
  private static final String OPTIONS = "--device volume/cache --size 32M --memory 32M";
  private static final long EXT4_IOC_SHUTDOWN = 0x8004587DL;
  private static final int WITHOUT_FLUSH = 2;
  private static final int KEYS = 10;

  @TempDir Path folder;
  private boolean isMounted;

  @BeforeEach
  void makeVolume() throws Exception {
    try (var image = new RandomAccessFile(folder.resolve("image").toFile(), "rw")) {
      image.setLength(96 << 20);
    }
    Files.createDirectory(folder.resolve("volume"));
    Program.succeed(folder, "mkfs.ext4", "-q", "-b", "4096", "image");
    List<String> mount = List.of(Program.locate("mount"), "-o", "loop", "image", "volume");
    try (var program = new Program(folder, Map.of(), mount)) {
      isMounted = program.exitStatus() == 0;
    }
    assumeTrue(isMounted, "a loop mount needs root");
  }

  @AfterEach
  void unmount() throws Exception {
    if (isMounted) {
      Program.succeed(folder, "umount", "volume");
      isMounted = false;
    }
  }

  @ParameterizedTest(name = "in containers: {0}")
  @ValueSource(booleans = {false, true})
  void aKillCostsNothingButAFailureRevivesNoDelete(boolean inContainers) throws Exception {
    setKeysAndStop("old");
    serve(inContainers).close();
    try (Served server = serve(inContainers);
        Client client = server.connect()) {
      for (int key = 0; key < KEYS; key++) {
        assertThat(client.ask("delete key" + key)).isEqualTo("DELETED");
      }
      failVolume();
    }
    unmount();
    mount();

    try (Served server = serve(inContainers);
        Client client = server.connect()) {
      assertThat(client.stat("curr_items")).isZero();
      assertThat(server.program().err()).contains("starts empty: it did not stop cleanly");
    }
  }

  @Test
  void aKillAndACleanRemountCostNothing() throws Exception {
    setKeysAndStop("old");
    serve(false).close();
    unmount();
    mount();

    try (Served server = serve(false);
        Client client = server.connect()) {
      assertThat(client.get("key0")).isEqualTo("old");
    }
  }

  @Test
  void aCacheWhoseVolumeCameLateStartsEmpty() throws Exception {
    setKeysAndStop("old");
    unmount();
    setKeysAndStop("new");
    mount();

    try (Served server = serve(false);
        Client client = server.connect()) {
      assertThat(client.get("key0")).isNull();
      assertThat(server.program().err()).contains("another cache has served under its path");
    }
  }

  @Test
  void setsAndDeletesGoOnWhileTheVolumeIsFrozen() throws Exception {
    String value = "v".repeat(10_000);
    try (Served server = Slabwise.serve(folder, OPTIONS + " --state-dir state");
        Client client = server.connect()) {
      Program.succeed(folder, "fsfreeze", "--freeze", "volume");
      try {
        // This is more than memory holds, so the last ones are forgotten.
        for (int key = 0; key < 4000; key++) {
          assertThat(client.set("key" + key, value)).isEqualTo("STORED");
        }
        assertThat(client.get("key100")).isEqualTo(value);
        assertThat(client.ask("delete key100")).isEqualTo("DELETED");
        server.program().awaitLog("a drive has not answered");
      } finally {
        Program.succeed(folder, "fsfreeze", "--unfreeze", "volume");
      }
      server.program().awaitLog("Healthy again");
      assertThat(client.get("key101")).isEqualTo(value);
    }
  }

  private void setKeysAndStop(String value) throws Exception {
    try (Served server = serve(false);
        Client client = server.connect()) {
      for (int key = 0; key < KEYS; key++) {
        assertThat(client.set("key" + key, value)).isEqualTo("STORED");
      }
      assertThat(server.program().terminate()).isZero();
    }
  }

  /** A container has mounts of its own, and new shared memory. */
  private Served serve(boolean inContainer) throws Exception {
    if (!inContainer) {
      return Slabwise.serve(folder, OPTIONS);
    }
    String script = "mount -t tmpfs none /dev/shm && exec \"$0\" serve -p 0 " + OPTIONS;
    String launcher = Slabwise.HOME.resolve("bin/slabwise").toString();
    List<String> command = List.of(Program.locate("unshare"), "-m", "sh", "-c", script, launcher);
    return Slabwise.awaitReady(new Program(folder, Map.of(), command));
  }

  private void mount() throws Exception {
    Program.succeed(folder, "mount", "-o", "loop", "image", "volume");
    isMounted = true;
  }

  private void failVolume() {
    int volume = call("open", folder.resolve("volume").toString(), 0);
    assertThat(call("ioctl", volume, EXT4_IOC_SHUTDOWN, new int[] {WITHOUT_FLUSH})).isZero();
    call("close", volume);
  }

  private static int call(String name, Object... arguments) {
    return Function.getFunction("c", name).invokeInt(arguments);
  }
}
