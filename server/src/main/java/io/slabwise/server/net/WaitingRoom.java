package io.slabwise.server.net;

import java.util.Comparator;
import java.util.List;
import java.util.TreeMap;

/**
 * One worker's connections that wait for buffer memory, and whose turn it is.
 *
 * <p>Nobody can tell a client that will stall from one that will not, so the order hedges. Three
 * lines take turns: gets, sets, and sets of clients that have never been answered. Each line serves
 * its oldest and its newest by turns, so that neither a steady overload nor a past flood shuts
 * anyone out.
 */
final class WaitingRoom {
  /** Where a connection stands, and since which patrol. */
  record Place(Line line, long ticket, long sincePatrol) {}

  private static final class Line {
    final TreeMap<Long, Connection> byTicket = new TreeMap<>();
    long lastTurn;
    boolean servesNewest;
  }

  private final Line gets = new Line();
  private final Line sets = new Line();
  private final Line firstSets = new Line();
  private final List<Line> lines = List.of(gets, sets, firstSets);
  private long tickets;
  private long turns;
  private int count;

  int count() {
    return count;
  }

  /** A copy, so the caller may remove from the room as it goes. */
  List<Connection> all() {
    return lines.stream().flatMap(line -> line.byTicket.values().stream()).toList();
  }

  void add(Connection connection, long patrol) {
    // Waiting again for the same request does not make a connection the newest.
    if (connection.ticket == 0) {
      connection.ticket = ++tickets;
    }
    Line line = connection.waitsToFetch() ? gets : connection.wasAnswered ? sets : firstSets;
    line.byTicket.put(connection.ticket, connection);
    connection.place = new Place(line, connection.ticket, patrol);
    count++;
  }

  void remove(Connection connection) {
    Place place = connection.place;
    if (place != null) {
      place.line.byTicket.remove(place.ticket);
      connection.place = null;
      count--;
    }
  }

  /** The one whose turn it is. The room must not be empty. */
  Connection next() {
    Line line = nextLine();
    return (line.servesNewest ? line.byTicket.lastEntry() : line.byTicket.firstEntry()).getValue();
  }

  /** Lets {@link #next} be another, of another line if there is one. */
  void passTurn() {
    Line line = nextLine();
    line.servesNewest = !line.servesNewest;
    line.lastTurn = ++turns;
  }

  /** The one least likely to be missed: the oldest of the longest line. */
  Connection firstToGo() {
    Line longest =
        lines.stream().max(Comparator.comparingInt(line -> line.byTicket.size())).orElseThrow();
    return longest.byTicket.firstEntry().getValue();
  }

  private Line nextLine() {
    return lines.stream()
        .filter(line -> !line.byTicket.isEmpty())
        .min(Comparator.comparingLong(line -> line.lastTurn))
        .orElseThrow();
  }
}
