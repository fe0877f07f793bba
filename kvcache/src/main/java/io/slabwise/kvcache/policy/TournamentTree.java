package io.slabwise.kvcache.policy;

import io.slabwise.kvcache.format.ByteSizes;
import java.nio.ByteBuffer;
import java.util.function.IntToDoubleFunction;
import java.util.function.IntToLongFunction;

/**
 * Finds the place with the lowest score, and among equals the lowest rank, in under a byte a place.
 * A node has 32 children and remembers their winner; a leaf's children are the places themselves.
 * Only when a winner leaves or worsens are its siblings looked at again, so a thousand times the
 * places cost two more nodes on the way up.
 *
 * <pre>
 * 0       8      16       20
 * | score | rank | winner | a bit for each child that takes part |      a node; zeros are an empty one
 * </pre>
 */
final class TournamentTree {
  static final int NONE = -1;

  /** As a score: the place takes no part. */
  static final double ABSENT = Double.POSITIVE_INFINITY;

  private static final int FAN_BITS = 5;
  private static final int RANK = 8;
  private static final int WINNER = 16;
  private static final int CHILDREN = 20;
  private static final int NODE_BYTES = 24;

  private final ByteBuffer nodes;
  private final IntToDoubleFunction scoreOf;
  private final IntToLongFunction rankOf;

  /** Where each level's nodes start, leaves first. The last level is the root alone. */
  private final int[] levelStarts;

  private int size;

  /** {@code nodes} is {@link #bytesFor} zeros. No two places may have the same rank. */
  TournamentTree(
      int places, ByteBuffer nodes, IntToDoubleFunction scoreOf, IntToLongFunction rankOf) {
    this.nodes = nodes;
    this.scoreOf = scoreOf;
    this.rankOf = rankOf;
    levelStarts = levelStarts(places);
  }

  static int bytesFor(int places) {
    int[] starts = levelStarts(places);
    return starts[starts.length - 1] + NODE_BYTES;
  }

  int size() {
    return size;
  }

  int winner() {
    int root = levelStarts[levelStarts.length - 1];
    return nodes.getInt(root + CHILDREN) == 0 ? NONE : nodes.getInt(root + WINNER);
  }

  /** Adds a place, or notes its new score, or with {@link #ABSENT} removes it. */
  void put(int place, double score, long rank) {
    int siblings = nodes.getInt(node(0, place >> FAN_BITS) + CHILDREN);
    size += (score == ABSENT ? 0 : 1) - ((siblings >>> place) & 1);
    boolean changed = offer(0, place, place, score, rank);
    for (int level = 1; changed && level < levelStarts.length; level++) {
      int child = place >> (level * FAN_BITS);
      int below = node(level - 1, child);
      changed =
          offer(
              level,
              child,
              nodes.getInt(below + WINNER),
              nodes.getDouble(below),
              nodes.getLong(below + RANK));
    }
  }

  /** Tells a node of its child's winner, and returns whether its own has changed. */
  private boolean offer(int level, int child, int winner, double score, long rank) {
    int node = node(level, child >> FAN_BITS);
    int before = nodes.getInt(node + CHILDREN);
    int children = score == ABSENT ? before & ~(1 << child) : before | (1 << child);
    if (children != before) {
      nodes.putInt(node + CHILDREN, children);
    }
    if (score != ABSENT
        && (before == 0
            || precedes(score, rank, nodes.getDouble(node), nodes.getLong(node + RANK)))) {
      setWinner(node, winner, score, rank);
      return true;
    }
    boolean hadWon = before != 0 && nodes.getInt(node + WINNER) >> (level * FAN_BITS) == child;
    boolean worsened =
        hadWon && (score != nodes.getDouble(node) || rank != nodes.getLong(node + RANK));
    if (worsened) {
      findWinner(level, child >> FAN_BITS, children);
    }
    return worsened;
  }

  private void findWinner(int level, int number, int children) {
    int winner = NONE;
    double bestScore = ABSENT;
    long bestRank = Long.MAX_VALUE;
    for (int rest = children; rest != 0; rest &= rest - 1) {
      int child = (number << FAN_BITS) + Integer.numberOfTrailingZeros(rest);
      int below = level == 0 ? NONE : node(level - 1, child);
      double score = level == 0 ? scoreOf.applyAsDouble(child) : nodes.getDouble(below);
      if (score <= bestScore) {
        long rank = level == 0 ? rankOf.applyAsLong(child) : nodes.getLong(below + RANK);
        if (precedes(score, rank, bestScore, bestRank)) {
          winner = level == 0 ? child : nodes.getInt(below + WINNER);
          bestScore = score;
          bestRank = rank;
        }
      }
    }
    setWinner(node(level, number), winner, bestScore, bestRank);
  }

  private void setWinner(int node, int winner, double score, long rank) {
    nodes.putDouble(node, score).putLong(node + RANK, rank).putInt(node + WINNER, winner);
  }

  private int node(int level, int number) {
    return levelStarts[level] + number * NODE_BYTES;
  }

  static boolean precedes(double score, long rank, double otherScore, long otherRank) {
    return score != otherScore ? score < otherScore : rank < otherRank;
  }

  private static int[] levelStarts(int places) {
    int[] starts = new int[Math.max(1, (ByteSizes.bitsFor(places) + FAN_BITS - 1) / FAN_BITS)];
    for (int level = 1; level < starts.length; level++) {
      starts[level] = starts[level - 1] + (((places - 1) >> (level * FAN_BITS)) + 1) * NODE_BYTES;
    }
    return starts;
  }
}
