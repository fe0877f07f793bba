package io.slabwise.cli.serve;

import io.slabwise.cli.serve.ConfigTextReader.ConfigFileLine;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.server.settings.Passwords.UserPassword;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** Reads the {@code user:password} lines of {@code -Y}. No message shows any part of one. */
final class PasswordFile {
  private PasswordFile() {}

  static List<UserPassword> read(Path file) throws IOException {
    List<UserPassword> logins =
        ConfigTextReader.read("-Y", file).stream().map(PasswordFile::login).toList();
    if (logins.isEmpty()) {
      throw new ConfigException("-Y %s has no users; add a line of user:password".formatted(file));
    }
    return logins;
  }

  private static UserPassword login(ConfigFileLine line) {
    String[] parts = line.decoded(line.text()).split(":", 2);
    String user = ConfigTextReader.trim(parts[0]);
    if (parts.length < 2 || !user.matches("\\H+") || parts[1].isEmpty()) {
      throw line.mistake("is not a login; write it as user:password, with no space in the user");
    }
    // memcached would make the space a part of the password, which its writer seldom meant.
    if (!parts[1].equals(ConfigTextReader.trim(parts[1]))) {
      throw line.mistake("has a space before or after the password; remove it");
    }
    return new UserPassword(user, parts[1]);
  }
}
