package io.slabwise.experiments.trace;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.experiments.Prerequisites;
import io.slabwise.experiments.trace.CacheAccess.CacheAccessKind;
import io.slabwise.kvcache.engine.ConfigException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.apache.commons.compress.compressors.CompressorStreamFactory;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class CacheTraceFormatTest {
  private static final String CLEAN =
      "op_time,key,op,op_count,size,ttl\n5,caf\u00e9,GET,2,10,0\n6,b,SET,1,20,60\n";
  private static final List<CacheAccess> REQUESTS =
      List.of(
          new CacheAccess(CacheAccessKind.GET, "caf\u00e9", 10, 5_000_000_000L, 0),
          new CacheAccess(CacheAccessKind.GET, "caf\u00e9", 10, 5_000_000_000L, 0),
          new CacheAccess(CacheAccessKind.SET, "b", 20, 6_000_000_000L, 60));

  @TempDir Path folder;

  static Stream<String> spellings() {
    return Stream.of(
        CLEAN,
        "\ufeff" + CLEAN,
        CLEAN.strip(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n,,,,,\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", "  "),
        CLEAN.replaceAll("([^,\n]+)", "\"$1\""),
        CLEAN.replace("op_time,key,op,op_count", "Op Time,KEY,Op,Op-Count").replace("GET", "get"),
        CLEAN.replace(",10,", ",10.0,").replace(",20,", ",2.0E+01,"),
        "Cache traffic, 2024\n\n" + CLEAN,
        "size,ttl,note,op_count,op,key,op_time\n10,0,\"a,\nb\",2,GET,caf\u00e9,5\n20,60,,1,SET,b,6\n");
  }

  @ParameterizedTest
  @MethodSource("spellings")
  void everySpellingGivesTheSameRequests(String text) throws IOException {
    assertThat(read(CacheTraceFormat.CACHELIB, text.getBytes(UTF_8))).isEqualTo(REQUESTS);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "UTF-16",
        "UTF-16LE",
        "UTF-16BE",
        "x-UTF-16LE-BOM",
        "X-UTF-32LE-BOM",
        "windows-1252"
      })
  void everyEncodingGivesTheSameRequests(String encoding) throws IOException {
    assertThat(read(CacheTraceFormat.CACHELIB, CLEAN.getBytes(encoding))).isEqualTo(REQUESTS);
  }

  @ParameterizedTest
  @ValueSource(strings = {"gz", "xz", "zstd"})
  void packedFilesAreUnpackedAndCutOnesRefused(String packing) throws IOException {
    var out = new ByteArrayOutputStream();
    try (var packer = new CompressorStreamFactory().createCompressorOutputStream(packing, out)) {
      packer.write(CLEAN.getBytes(UTF_8));
    }
    byte[] packed = out.toByteArray();

    assertThat(read(CacheTraceFormat.CACHELIB, packed)).isEqualTo(REQUESTS);
    assertThatThrownBy(
            () -> read(CacheTraceFormat.CACHELIB, Arrays.copyOf(packed, packed.length - 9)))
        .hasMessageMatching(".*(line|offset) \\d+: the file is cut or damaged.*");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          7,c,GET,1,ten,0 | line 4: size is "ten"
          7,c,GET,1,1.000,0 | line 4: size is "1.000"
          7,c,GET,-1,1,0 | line 4: op_count is "-1"
          7,c,FROB,1,1,0 | line 4: op is "FROB"
          7,,GET,1,1,0 | line 4: key is empty
          7,c,GET,1,1,000,0 | line 4: it has 7 fields instead of 6
          7,c,GE | line 4: it has 3 fields instead of 6; the file seems cut
          7,"c,GET,1,1,0 | the quotes from line 4
          """)
  void badRowsGiveTheirLineAndCause(String row, String message) {
    assertThatThrownBy(() -> read(CacheTraceFormat.CACHELIB, (CLEAN + row).getBytes(UTF_8)))
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining(message);
  }

  @Test
  void twitterNeedsNoHeaderAndItsFirstRowIsNeverTakenForATitle() throws IOException {
    assertThat(
            read(
                CacheTraceFormat.TWITTER,
                "cluster 7\n3,k,5,10,1,add,9\n4,k,1,0,1,get,0\n".getBytes(UTF_8)))
        .containsExactly(
            new CacheAccess(CacheAccessKind.ADD, "k", 14, 3_000_000_000L, 9),
            new CacheAccess(CacheAccessKind.GET_ONLY, "k", 0, 4_000_000_000L, 0));
    assertThatThrownBy(
            () ->
                read(CacheTraceFormat.TWITTER, "3,k,5,10,1,add\n4,k,1,0,1,get,0\n".getBytes(UTF_8)))
        .hasMessageContaining("line 1: it has 6 fields");
  }

  @Test
  void binaryKeysAreSignedAndACutRecordGivesItsOffset() throws IOException {
    byte[] bytes = ByteBuffer.allocate(12).putInt(-2).putInt(0).putInt(7).array();

    assertThat(read(CacheTraceFormat.INT32BE, bytes))
        .extracting(CacheAccess::key)
        .containsExactly("-2", "0", "7");
    assertThatThrownBy(() -> read(CacheTraceFormat.INT64BE, bytes))
        .hasMessageContaining("offset 8: the file ends 4 bytes into");
    assertThatThrownBy(() -> read(CacheTraceFormat.KEYS, bytes)).hasMessageContaining("binary");
  }

  @Test
  void anEndlessLineIsRefusedInsteadOfKept() {
    assertThatThrownBy(
            () -> read(CacheTraceFormat.KEYS, ("a\n" + "x".repeat(100_000)).getBytes(UTF_8)))
        .hasMessageContaining("line 2: it is longer than 64 KiB");
  }

  @ParameterizedTest
  @CsvSource({
    "scarab-recs.trace.xz, INT64BE, 1245184, 258368",
    "orm-busy.trace.xz, INT32BE, 5000000, 76349",
    "web07.trace.xz, INT32BE, 76118, 20484",
    "cloudPhysicsIO.csv.xz, CSV, 113872, 48974",
    "cloudPhysicsIO.oracleGeneral.bin.xz, ORACLEGENERAL, 113872, 48974",
    "kv_traces_1.csv, CACHELIB, 691, 52",
    "kv_traces_2.csv, CACHELIB, 433, 62"
  })
  void publicTracesHaveTheirPublishedCounts(
      String name, CacheTraceFormat format, long requests, int keys) {
    var seen = new HashSet<String>();
    long count = 0;
    try (var file = new TraceFile(Prerequisites.publicTrace(name))) {
      TraceReader<CacheAccess> trace = format.read(file, Map.of("key", "lbn"));
      for (CacheAccess access; (access = trace.next()) != null; count++) {
        seen.add(access.key());
      }
    }
    assertThat(count).isEqualTo(requests);
    assertThat(seen.size()).isEqualTo(keys);
  }

  private List<CacheAccess> read(CacheTraceFormat format, byte[] bytes) throws IOException {
    try (var file = new TraceFile(Files.write(folder.resolve("trace"), bytes))) {
      return Stream.generate(format.read(file, Map.of())::next)
          .takeWhile(Objects::nonNull)
          .toList();
    }
  }
}
