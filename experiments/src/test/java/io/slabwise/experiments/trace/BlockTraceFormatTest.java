package io.slabwise.experiments.trace;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.experiments.trace.BlockAccess.BlockAccessKind;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class BlockTraceFormatTest {
  @TempDir Path folder;

  @Test
  void mqsimCountsNanosecondsAndDiskSimMilliseconds() throws IOException {
    assertThat(read(BlockTraceFormat.MQSIM, "7 2 8 16 0\n9  2 1 1 1"))
        .containsExactly(
            new BlockAccess(BlockAccessKind.WRITE, "2", 4096, 8192, 7),
            new BlockAccess(BlockAccessKind.READ, "2", 512, 512, 9));
    assertThat(read(BlockTraceFormat.DISKSIM, "1.5 0 8 1 41\n"))
        .containsExactly(new BlockAccess(BlockAccessKind.READ, "0", 4096, 512, 1_500_000));
  }

  @Test
  void msrCountsBytesAndTenthsOfMicroseconds() throws IOException {
    var requests =
        read(
            BlockTraceFormat.MSR,
            "128166372000000000,web,1,Write,4096,512,30\n128166372000000010,web,1,Read,0,1024,9\n");

    assertThat(requests)
        .extracting(BlockAccess::kind)
        .containsExactly(BlockAccessKind.WRITE, BlockAccessKind.READ);
    assertThat(requests).extracting(BlockAccess::offset).containsExactly(4096L, 0L);
    assertThat(requests.get(1).atNanos() - requests.get(0).atNanos()).isEqualTo(1000);
  }

  @Test
  void blkparseCountsEachRequestOnceWhenItIsIssued() throws IOException {
    String events =
        """
          8,0    3        1     0.000000000   697  Q  WS 16 + 8 [writer]
          8,0    3        2     0.000000100   697  D  WS 16 + 8 [writer]
          8,0    3        0     0.000000150     0  m   N cfq697 dispatched
          8,0    3        3     0.000000200     0  C  WS 16 + 8 [0]
          8,0    3        4     1.000000000   697  D  FN [writer]
          8,0    3        5     2.000000000   697  D  DS 0 + 64 [trimmer]
        CPU3 (8,0):
         Reads Queued:           0,        0KiB
        """;

    assertThat(read(BlockTraceFormat.BLKPARSE, events))
        .containsExactly(
            new BlockAccess(BlockAccessKind.WRITE, "8,0", 8192, 4096, 100),
            new BlockAccess(BlockAccessKind.TRIM, "8,0", 0, 32768, 2_000_000_000));
    assertThatThrownBy(
            () -> read(BlockTraceFormat.BLKPARSE, events + "  8,0 3 6 3.000000000 697 D R 12 + 1"))
        .hasMessageContaining("line 9");
  }

  private List<BlockAccess> read(BlockTraceFormat format, String text) throws IOException {
    try (var file = new TraceFile(Files.writeString(folder.resolve("trace"), text))) {
      return Stream.generate(format.read(file)::next).takeWhile(Objects::nonNull).toList();
    }
  }
}
