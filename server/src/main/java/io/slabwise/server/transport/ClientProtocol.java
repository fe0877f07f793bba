package io.slabwise.server.transport;

import java.util.function.IntFunction;

/** The meaning of the bytes that one worker moves. Only that worker's thread calls it. */
public interface ClientProtocol extends AutoCloseable {
  /** Turns one connection's bytes into requests on its queue. */
  interface RequestParser {
    /**
     * Queues at most one request from these positions of the {@link ParseBuffer}, and returns the
     * position after the bytes that it is done with, or {@link ClientConnection#awaitBytes}.
     */
    int parse(int start, int end);

    /** Whether it is partway through a request, so that the client may not be reading yet. */
    default boolean isInsideRequest() {
      return false;
    }
  }

  /** Runs one connection's requests, and appends their replies to its output. */
  interface RequestQueue {
    /** While this is false, nothing more is parsed or read. */
    boolean acceptsMore();

    /** The requests so far arrived together, and the parse buffer is about to be reused. */
    void endBatch();

    /** Writes the replies that are due, and starts the requests whose turn has come. */
    void advance();

    boolean isEmpty();

    /** Whether a request could not start, and needs another {@link #advance}. */
    boolean hasWaiting();

    /** The buffer memory that its oldest request needs and was refused, or 0. */
    int wantedBytes();

    /** Whether to send the output now, rather than with replies that are about to follow. */
    boolean takeSendIsDue();

    /** False while too many requests that were abandoned earlier have yet to end. */
    boolean mayAbandon();

    /** The client is gone. Its buffers are freed at once, so a write that waits is dropped. */
    void abandon();
  }

  /** What serves one connection. The client's first byte chooses the parser. */
  record RequestHandlers(RequestQueue queue, IntFunction<RequestParser> parserForFirstByte) {}

  RequestHandlers open(ClientConnection connection);

  @Override
  void close();
}
