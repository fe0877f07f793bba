package io.slabwise.cli.harness;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/**
 * The packaged program, unpacked once for all the tests of a JVM. Arguments are given as one line.
 */
public final class Slabwise {
  public static final String VERSION = System.getProperty("slabwise.version");

  /** The unpacked distribution. Its path has a space in it, as users' paths do. */
  public static final Path HOME = unpack();

  /** A server that has said it is ready. */
  public record Served(Program program, int port) implements AutoCloseable {
    public Client connect() throws IOException {
      return new Client(port);
    }

    @Override
    public void close() {
      program.close();
    }
  }

  private Slabwise() {}

  /** For a run that ends before the optimising compiler would repay its work. */
  public static Program start(Path folder, String arguments) throws IOException {
    String flags = "-XX:TieredStopAtLevel=1 -XX:SharedArchiveFile=" + ClassArchive.FILE;
    return start(folder, Map.of("SLABWISE_JAVA_OPTS", flags), arguments);
  }

  public static Program start(Path folder, Map<String, String> variables, String arguments)
      throws IOException {
    List<String> command = new ArrayList<>(List.of(HOME.resolve("bin/slabwise").toString()));
    command.addAll(List.of(arguments.split(" ")));
    return new Program(folder, variables, command);
  }

  /** Serves on a free port of the loopback address, unless the options name one. */
  public static Served serve(Path folder, String options) throws Exception {
    return awaitReady(start(folder, "serve -p 0 " + options));
  }

  public static Served awaitReady(Program server) throws Exception {
    try {
      server.awaitLog("Ready");
      return new Served(server, Integer.parseInt(server.awaitLog("127.0.0.1:(\\d+)").group(1)));
    } catch (Exception | AssertionError failure) {
      server.close();
      throw failure;
    }
  }

  private static Path unpack() {
    try {
      Path target = Path.of("target").toAbsolutePath();
      Path folder = Files.createDirectories(target.resolve(System.getProperty("slabwise.folder")));
      String name = "slabwise-" + VERSION;
      Program.succeed(folder, "tar", "--recursive-unlink", "-xzf", "../" + name + ".tar.gz");
      return folder.resolve(name);
    } catch (Exception failure) {
      throw new IllegalStateException("cannot unpack the distribution", failure);
    }
  }
}
