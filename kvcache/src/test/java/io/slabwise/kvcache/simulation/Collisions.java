package io.slabwise.kvcache.simulation;

import java.util.List;
import java.util.random.RandomGenerator;

/** Keys whose whole hashes are equal, found by solving PolymurHash's polynomial for one secret. */
final class Collisions {
  static final long SECRET = 1;

  /** Those with the same prefix collide. */
  static final List<String> KEYS =
      List.of(
          "clash0-aaaaaaaaaaaaaa",
          "clash0-vewdomdArwxop8",
          "clash1-aaaaaaaaaaaaaa",
          "clash1-pjhrgcgoDlJX6p",
          "clash2-aaaaaaaaaaaaaa",
          "clash2-hrhdrmbp9RrRTX",
          "clash2-sindzmtQOBSS2Z",
          "clash2-rslocbpApNQEXS");

  private Collisions() {}

  /** The first number that a start on blank drives draws is the secret. */
  static RandomGenerator givingTheSecret(RandomGenerator rest) {
    boolean[] given = {false};
    return () -> {
      long next = given[0] ? rest.nextLong() : SECRET;
      given[0] = true;
      return next;
    };
  }
}
