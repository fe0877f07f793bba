package io.slabwise.kvcache.policy;

/** The values of {@code --gc}: how a slab to clean is chosen. */
public enum CleaningRule {
  ADAPTIVE,
  SPACE,
  LOCALITY
}
