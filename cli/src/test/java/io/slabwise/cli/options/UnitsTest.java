package io.slabwise.cli.options;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.slabwise.cli.options.QuantityParser.BytesConverter;
import io.slabwise.cli.options.QuantityParser.DurationConverter;
import io.slabwise.cli.options.QuantityParser.MegabytesConverter;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import picocli.CommandLine.TypeConversionException;

class UnitsTest {
  @ParameterizedTest
  @CsvSource({"3G,3221225472", "256m,268435456", "1.5GiB,1610612736", "8 kB,8192", "512,512"})
  void sizesArePowersOf1024(String text, long bytes) {
    assertThat(new BytesConverter().convert(text)).isEqualTo(bytes);
  }

  @Test
  void bareMemoryIsMegabytes() {
    assertThat(new MegabytesConverter().convert("64")).isEqualTo(64L << 20);
    assertThat(new MegabytesConverter().convert("64b")).isEqualTo(64);
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "G", "-1G", "0", "1,5G", "3X", "1e9", "99999999999P"})
  void nonsenseIsNotASize(String text) {
    assertThatThrownBy(() -> new BytesConverter().convert(text))
        .isInstanceOf(TypeConversionException.class);
  }

  @ParameterizedTest
  @CsvSource({"500ms,PT0.5S", "90,PT90S", "15m,PT15M", "1.5H,PT90M", "2d,PT48H"})
  void timeSpansTakeAUnit(String text, Duration span) {
    assertThat(new DurationConverter().convert(text)).isEqualTo(span);
  }
}
