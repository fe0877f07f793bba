package io.slabwise.kvcache.items;

/** What a look at an index slot came to. The index holds only tags, so a slot may be any key's. */
public enum LookupResult {
  /** The key has no slot. */
  NOTHING,
  ITEM,
  /** A slot that an overwrite may take without having seen the key there. */
  REPLACEABLE,
  /** A slot with the key's tag, and another key. */
  OTHER_KEY,
  EXPIRED,
  /** An earlier run wrote it, under a higher item limit than this run's buffers have room for. */
  OVERSIZED,
  DAMAGED,
  UNREADABLE,
  /** Its drive has not answered in time. */
  TIMED_OUT,
  /** The record is on flash, and has not been read yet. */
  NEEDS_READ,
  /** A store's damaged record, which an overwrite may replace only if it was of the same key. */
  NEEDS_IDENTIFYING,
  /** The caller has no room for the value just now. */
  DEFERRED
}
