package io.slabwise.experiments;

import io.slabwise.kvcache.engine.ConfigException;
import java.util.Arrays;
import java.util.Locale;
import java.util.stream.Collectors;

/** Enum constants as they are written on the command line and in reports. */
public final class EnumNames {
  private EnumNames() {}

  public static String of(Enum<?> constant) {
    return constant.name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  public static <E extends Enum<E>> E parse(String option, String word, E[] constants) {
    for (E constant : constants) {
      if (of(constant).equalsIgnoreCase(word.replace('_', '-'))) {
        return constant;
      }
    }
    String words = Arrays.stream(constants).map(EnumNames::of).collect(Collectors.joining(", "));
    throw new ConfigException("%s has no '%s'; choose from %s".formatted(option, word, words));
  }
}
