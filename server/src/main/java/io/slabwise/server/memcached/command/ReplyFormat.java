package io.slabwise.server.memcached.command;

/** One protocol's words for finished commands. Called in the order of the requests. */
public interface ReplyFormat {
  void fetched(GetCommand get, ReplyWriter out);

  void stored(SetCommand set, ReplyWriter out);

  void removed(DeleteCommand delete, ReplyWriter out);

  void counted(ArithmeticCommand arithmetic, ReplyWriter out);

  /** Writes one of the figures of a {@code stats}. */
  void figure(StatsCommand stats, String name, String value, ReplyWriter out);

  /** Writes this text, or the command's status if that is not OK. */
  void said(PipelinedCommand command, String text, ReplyWriter out);
}
