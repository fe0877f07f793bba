package io.slabwise.kvcache.journal;

import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.channels.FileChannel;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MappedWordsTest {
  private int checkedPuts;

  @Test
  void aFaultIsThrownAtTheNextCheckEvenFromCompiledCode(@TempDir Path folder) throws Exception {
    Path file = folder.resolve("state");
    MappedWords words = MappedWords.map(file, 1024);
    for (int round = 0; round < 5000; round++) {
      putAndCheck(words);
    }
    try (var channel = FileChannel.open(file, WRITE)) {
      channel.truncate(0);
    }
    checkedPuts = 0;

    assertThatThrownBy(() -> putAndCheck(words)).isInstanceOf(InternalError.class);
    assertThat(checkedPuts).isZero();
  }

  private void putAndCheck(MappedWords words) {
    for (int i = 0; i < 1000; i++) {
      words.put(i, i);
      words.throwIfFaulted();
      checkedPuts++;
    }
  }
}
