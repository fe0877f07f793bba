package io.slabwise.experiments.workload;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonParser;
import io.slabwise.experiments.report.TextReport;
import io.slabwise.kvcache.engine.ConfigException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.commons.io.input.XmlStreamReader;

/** Popularity and sizes as CacheLib's benchmark publishes them: JSON files of parallel arrays. */
public final class CacheLibDistributions {
  private static final long MAX_FILE_BYTES = 16 << 20;

  private CacheLibDistributions() {}

  /**
   * Groups of equally popular keys, and a share of requests for keys that never come again.
   *
   * @param scale what to multiply the number of keys by
   */
  public static KeyPopularity popularity(Path file, double scale, long seed) {
    JsonObject json = read(file);
    double[][] columns = columns(file, json, "popularityBuckets", "popularityWeights");
    double[] firstKeys = new double[columns[0].length + 1];
    for (int group = 0; group < columns[0].length; group++) {
      firstKeys[group + 1] = firstKeys[group] + columns[0][group] * scale;
    }
    double oneHits = json.has("oneHits") ? number(file, "oneHits", json.get("oneHits")) : 0;
    var groups = new WeightedChoice(columns[1]);
    var random = new SplittableRandom(seed);
    long[] lastKey = {(long) firstKeys[columns[0].length]};
    return () -> {
      if (random.nextDouble() < oneHits) {
        return ++lastKey[0];
      }
      int group = groups.at(random.nextDouble());
      return (long)
          (firstKeys[group] + random.nextDouble() * (firstKeys[group + 1] - firstKeys[group]));
    };
  }

  public static ValueSizes sizes(Path file, long seed) {
    double[][] columns = columns(file, read(file), "valSizeRange", "valSizeRangeProbability");
    return ValueSizes.weighted(
        Arrays.stream(columns[0]).mapToInt(size -> (int) size).toArray(), columns[1], seed);
  }

  private static JsonObject read(Path file) {
    try {
      if (!Files.isRegularFile(file) || Files.size(file) > MAX_FILE_BYTES) {
        throw bad(file, "it is missing, or not a file of at most 16 MiB");
      }
      // This reader goes by the byte-order mark, whatever the text is.
      try (var reader = XmlStreamReader.builder().setPath(file).get()) {
        return JsonParser.parseReader(reader).getAsJsonObject();
      }
    } catch (IOException | JsonParseException | IllegalStateException e) {
      Matcher place =
          Pattern.compile(" at line \\d+ column \\d+").matcher(String.valueOf(e.getMessage()));
      throw bad(file, "cannot read a JSON object" + (place.find() ? place.group() : ""));
    }
  }

  private static double[][] columns(Path file, JsonObject json, String values, String weights) {
    double[][] columns = {array(file, json, values), array(file, json, weights)};
    if (columns[0].length != columns[1].length || Arrays.stream(columns[1]).sum() == 0) {
      throw bad(file, values + " and " + weights + " differ in length, or weigh nothing");
    }
    return columns;
  }

  private static double[] array(Path file, JsonObject json, String name) {
    if (!json.has(name) || !json.get(name).isJsonArray()) {
      throw bad(file, "it has no array " + name);
    }
    return json.getAsJsonArray(name).asList().stream()
        .mapToDouble(each -> number(file, name, each))
        .toArray();
  }

  private static double number(Path file, String name, JsonElement element) {
    if (!element.isJsonPrimitive()
        || !element.getAsJsonPrimitive().isNumber()
        || element.getAsDouble() < 0) {
      throw bad(file, name + " holds something other than a number from 0 up");
    }
    return element.getAsDouble();
  }

  private static ConfigException bad(Path file, String cause) {
    return new ConfigException(
        TextReport.printable(
            file + ": " + cause + "; give one of CacheLib's pop.json or sizes.json files"));
  }
}
