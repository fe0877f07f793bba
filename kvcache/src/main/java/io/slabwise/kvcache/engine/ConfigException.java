package io.slabwise.kvcache.engine;

/** The settings cannot work. The message is one line for the user: the cause and the remedy. */
public final class ConfigException extends RuntimeException {
  private static final long serialVersionUID = 1;

  public ConfigException(String message) {
    super(message);
  }
}
