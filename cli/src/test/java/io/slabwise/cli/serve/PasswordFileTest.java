package io.slabwise.cli.serve;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.server.settings.Passwords.UserPassword;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PasswordFileTest {
  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
  void readsTheSameHoweverItWasSaved(String charset) throws Exception {
    for (String mark : List.of("", "\uFEFF")) {
      String text = mark + "ann:sésame #1\r\n\r\n#carl:retired\r\n  bob:a:b";
      Path file = Files.writeString(folder.resolve("users"), text, Charset.forName(charset));
      assertThat(PasswordFile.read(file))
          .containsExactly(new UserPassword("ann", "sésame #1"), new UserPassword("bob", "a:b"));
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "hunter",
        ":hunter",
        "hunter:",
        "b b:hunter",
        "b: hunter",
        "b:hunter ",
        "b:hunteré"
      })
  void aBadLineIsNamedButNotShown(String line) throws Exception {
    Path file = Files.writeString(folder.resolve("users"), "ann:secret\n" + line, ISO_8859_1);
    assertThatThrownBy(() -> PasswordFile.read(file))
        .hasMessageContainingAll("line 2", "; ")
        .hasMessageNotContaining("hunter");
  }

  @Test
  void aFileWithNobodyInItIsRefused() throws Exception {
    Path file = Files.writeString(folder.resolve("users"), "# ann:secret\n");
    assertThatThrownBy(() -> PasswordFile.read(file)).hasMessageContaining("no users");
  }
}
