package io.slabwise.server.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.Jazzer;
import io.slabwise.server.Packet;
import io.slabwise.server.Programs;
import io.slabwise.server.Talk;
import io.slabwise.server.differential.Dialect;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.jar.JarFile;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Runs Jazzer on the parsers, starting from valid requests. For a long run on one of them, give
 * {@code -Dfuzz.protocols=meta -Dfuzz.limit=max_total_time=600}. An input that fails is left in
 * {@code target}.
 */
class FuzzTest {
  private static final String PROTOCOLS = System.getProperty("fuzz.protocols", "text,meta,binary");
  private static final String BRIEFLY = "runs=3000";
  private static final String LIMIT = System.getProperty("fuzz.limit", BRIEFLY);
  private static final int MAX_INPUT_BYTES = 12_000;

  @TempDir Path corpus;

  @Test
  void noInputCrashesHangsOrLeaks() throws Exception {
    for (String protocol : PROTOCOLS.split(",")) {
      addSeeds(protocol);
    }
    String log =
        Programs.run(
            Path.of(System.getProperty("java.home"), "bin", "java").toString(),
            "-ea",
            "-Xmx128m",
            "-XX:+UseSerialGC",
            "-XX:TieredStopAtLevel=" + (LIMIT.equals(BRIEFLY) ? 1 : 4),
            "-cp",
            System.getProperty("java.class.path"),
            Jazzer.class.getName(),
            "--target_class=" + ParserTarget.class.getName(),
            "--instrumentation_includes=io.slabwise.server.**",
            "--custom_hook_includes=io.slabwise.server.**",
            "--reproducer_path=target",
            "--disabled_hooks=" + sanitizers(),
            "-artifact_prefix=target/",
            "-seed=1",
            "-timeout=60",
            "-max_len=" + MAX_INPUT_BYTES,
            "-" + LIMIT,
            corpus.toString());
    assertThat(log).containsPattern("DONE +cov: \\d{3,}");
    log.lines().filter(line -> line.contains("DONE")).forEach(System.out::println);
  }

  /**
   * Jazzer's detectors of injection bugs. They have nothing to find here, and take seconds to load.
   */
  private static String sanitizers() throws IOException {
    String jar = Jazzer.class.getProtectionDomain().getCodeSource().getLocation().getPath();
    try (var file = new JarFile(jar)) {
      return file.stream()
          .map(entry -> entry.getName().replace('/', '.'))
          .filter(name -> name.matches(".*\\.sanitizers\\.\\w+\\.class"))
          .map(name -> name.replace(".class", ""))
          .collect(Collectors.joining(":"));
    }
  }

  private void addSeeds(String protocol) throws IOException {
    Dialect dialect = Dialect.of(protocol, 1, true, Map.of());
    for (int i = 0; i < 100; i++) {
      addSeed((char) i + dialect.request() + dialect.request() + dialect.request());
    }
    if (protocol.equals("binary")) {
      addSeed("\377" + Packet.request(0x21, "", "PLAIN", "\0ann\0secret") + dialect.request());
      addSeed("\17" + Packet.request(0x10, "", "", "") + Packet.request(0x10, "", "reset", ""));
      return;
    }
    addSeed("\377" + Talk.set("k", "ann secret") + dialect.request());
    for (String line :
        List.of(
            "stats",
            "lru_crawler metadump all",
            "lru_crawler mgdump 1",
            "me a",
            "get" + " a".repeat(2000))) {
      addSeed("\12" + line + "\r\n");
    }
  }

  private void addSeed(String input) throws IOException {
    if (input.length() <= MAX_INPUT_BYTES) {
      Files.writeString(corpus.resolve(Integer.toHexString(input.hashCode())), input, ISO_8859_1);
    }
  }
}
