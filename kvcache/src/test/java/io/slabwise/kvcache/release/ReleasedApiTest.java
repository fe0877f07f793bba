package io.slabwise.kvcache.release;

import static org.assertj.core.api.Assertions.assertThat;

import io.slabwise.kvcache.policy.Cleaning;
import io.slabwise.kvcache.policy.CleaningPolicy;
import io.slabwise.kvcache.policy.Demand;
import io.slabwise.kvcache.policy.FlashView;
import io.slabwise.kvcache.policy.Provisioning;
import io.slabwise.kvcache.policy.SlabView;
import io.slabwise.kvcache.policy.Watermarks;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.condition.DisabledIfSystemProperty;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Holds the classes to each release's listing in {@code config/api}. A listing has a paragraph for
 * each public type: its name, and then its {@link Signatures}.
 */
@DisabledIfSystemProperty(named = "quick", matches = ".*")
class ReleasedApiTest {
  /** The types of {@code lab --with}. The rest of their package is internal. */
  private static final List<Class<?>> POLICY_TYPES =
      List.of(
          Cleaning.class,
          CleaningPolicy.class,
          Demand.class,
          FlashView.class,
          Provisioning.class,
          SlabView.class,
          Watermarks.class);

  @BeforeAll
  static void writeTheListingForTheNextRelease() throws Exception {
    var types = new ArrayList<>(POLICY_TYPES);
    types.addAll(typesOf("libssd", "io.slabwise.libssd"));
    types.addAll(typesOf("kvcache", "io.slabwise.kvcache"));
    List<String> paragraphs =
        types.stream()
            .flatMap(ReleasedApiTest::visibleWithin)
            .sorted(Comparator.comparing(Class::getName))
            .map(type -> type.getName() + "\n  " + String.join("\n  ", Signatures.of(type)) + "\n")
            .toList();
    Files.writeString(Path.of("target/api.txt"), String.join("\n", paragraphs));
  }

  @ParameterizedTest
  @MethodSource("listings")
  void usersOfAReleaseStillCompileAndLink(Path listing) throws IOException {
    var breaks = new ArrayList<String>();
    for (String paragraph : Files.readString(listing).split("\r?\n\r?\n")) {
      List<String> lines = paragraph.lines().map(String::strip).toList();
      String name = lines.get(0);
      try {
        Signatures.breaks(new TreeSet<>(lines.subList(1, lines.size())), Class.forName(name))
            .forEach(change -> breaks.add(name + ": " + change));
      } catch (ClassNotFoundException e) {
        breaks.add(name + " is gone");
      }
    }
    assertThat(breaks).as("changes that break the users of %s", listing).isEmpty();
  }

  static List<Path> listings() throws IOException {
    return filesIn(Path.of("../config/api"));
  }

  private static List<Class<?>> typesOf(String module, String packageName) throws Exception {
    var types = new ArrayList<Class<?>>();
    for (Path file :
        filesIn(Path.of("..", module, "src/main/java", packageName.replace('.', '/')))) {
      String name = file.getFileName().toString();
      if (name.matches("\\w+\\.java")) {
        types.add(Class.forName(packageName + "." + name.replace(".java", "")));
      }
    }
    return types;
  }

  private static Stream<Class<?>> visibleWithin(Class<?> type) {
    return Signatures.isVisible(type.getModifiers())
        ? Stream.concat(
            Stream.of(type),
            Stream.of(type.getDeclaredClasses()).flatMap(ReleasedApiTest::visibleWithin))
        : Stream.empty();
  }

  private static List<Path> filesIn(Path folder) throws IOException {
    try (Stream<Path> files = Files.list(folder)) {
      return files.sorted().toList();
    }
  }
}
