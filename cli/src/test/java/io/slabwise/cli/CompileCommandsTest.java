package io.slabwise.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

class CompileCommandsTest {
  /** The JVM says nothing about a command that matches no method. */
  @Test
  void theMethodsThatTheLauncherNamesExist() throws Exception {
    String launcher = Files.readString(Path.of("src/dist/bin/slabwise"));
    var named = Pattern.compile("([\\w.]+)::(\\w+)").matcher(launcher).results().toList();

    assertThat(named).isNotEmpty();
    for (var method : named) {
      assertThat(Class.forName("io.slabwise." + method.group(1)).getDeclaredMethods())
          .as(method.group())
          .extracting(Method::getName)
          .contains(method.group(2));
    }
  }
}
