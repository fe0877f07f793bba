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

  /**
   * Each two have hashes that differ only in bits that a small index ignores, found by trying many.
   * Once a record's key is destroyed, its hash is all that tells a store whose it was.
   */
  static final List<String> KEYS_OF_EQUAL_TAGS =
      List.of(
          "rival-01jsv2d",
          "rival-020n6g9",
          "rival-029j03b",
          "rival-06c6ang",
          "rival-06s1l0l",
          "rival-0ae69u7",
          "rival-0107un4",
          "rival-05ukq9i");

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
