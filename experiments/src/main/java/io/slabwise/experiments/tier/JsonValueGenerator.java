package io.slabwise.experiments.tier;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.SplittableRandom;

/** Made-up user profiles in JSON, about 300 bytes each, that follow from their keys. */
final class JsonValueGenerator {
  static final int MEAN_BYTES = 300;

  private static final List<String> WORDS =
      List.of(
          "alder", "basalt", "cobalt", "dune", "elm", "flint", "garnet", "harbor", "iris", "jasper",
          "kelp", "lagoon", "maple", "nettle", "onyx", "prairie");

  /** Each # takes a random digit, each % a hexadecimal one, and each $ a word. */
  private static final String TEMPLATE =
      """
      {"id":#######,"name":"$ $","email":"$.$##@example.org","joined":"202#-0#-1#T1#:3#:2#Z",\
      "token":"%%%%%%%%%%%%%%%%","plan":"$","credits":####,"home":{"town":"$","code":"#####"},\
      "interests":["$","$","$"],"preferences":{"language":"$","newsletter":"$","page_size":##}}""";

  private JsonValueGenerator() {}

  static ByteBuffer of(int key) {
    var random = new SplittableRandom(key);
    var text = new StringBuilder(2 * MEAN_BYTES);
    for (int i = 0; i < TEMPLATE.length(); i++) {
      switch (TEMPLATE.charAt(i)) {
        case '#' -> text.append(1 + random.nextInt(9));
        case '%' -> text.append(Character.forDigit(random.nextInt(16), 16));
        case '$' -> text.append(WORDS.get(random.nextInt(WORDS.size())));
        default -> text.append(TEMPLATE.charAt(i));
      }
    }
    return ByteBuffer.wrap(text.toString().getBytes(US_ASCII));
  }
}
