package io.slabwise.cli.harness;

import io.slabwise.cli.harness.Slabwise.Served;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;

/** The classes that a server loads, in an archive that takes a third off each later start. */
final class ClassArchive {
  /** Made on first use, in the temporary folder, since the launcher splits its flags at spaces. */
  static final Path FILE = make();

  private ClassArchive() {}

  private static Path make() {
    try {
      Path folder = Slabwise.HOME.getParent();
      Path archive = Files.createTempFile("slabwise-classes", ".jsa");
      archive.toFile().deleteOnExit();
      Program.succeed(
          folder,
          Path.of(System.getProperty("java.home"), "bin", "java").toString(),
          "-Xshare:dump",
          "--enable-native-access=ALL-UNNAMED",
          "-XX:SharedClassListFile=" + listClasses(folder),
          "-XX:SharedArchiveFile=" + archive,
          "-cp",
          Slabwise.HOME.resolve("lib/slabwise.jar").toString());
      return archive;
    } catch (Exception failure) {
      throw new IllegalStateException("cannot archive the server's classes", failure);
    }
  }

  private static Path listClasses(Path folder) throws Exception {
    var flags = Map.of("SLABWISE_JAVA_OPTS", "-XX:DumpLoadedClassList=classes");
    String serve = "serve -p 0 --device cache --size 32M --memory 32M --threads 1";
    try (Served server = Slabwise.awaitReady(Slabwise.start(folder, flags, serve))) {
      server.program().terminate();
    }
    Files.delete(folder.resolve("cache"));
    // Java 17 crashes when it archives some of the lambdas that involve these libraries.
    Path list = folder.resolve("classes");
    return Files.write(
        list,
        Files.readAllLines(list).stream()
            .filter(line -> !line.matches("@lambda-proxy.*(picocli|jnr|jffi).*"))
            .toList());
  }
}
