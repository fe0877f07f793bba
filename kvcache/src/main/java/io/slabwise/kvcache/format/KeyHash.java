package io.slabwise.kvcache.format;

import com.dynatrace.hash4j.hashing.Hasher64;
import com.dynatrace.hash4j.hashing.Hashing;
import java.nio.ByteBuffer;

/**
 * The hash that summaries hold. PolymurHash has a proven bound on collisions for keys chosen
 * without the secret, so clients cannot aim at one bucket.
 */
public final class KeyHash {
  private final Hasher64 hasher;

  public KeyHash(long secret) {
    hasher = Hashing.polymurHash2_0(0, secret);
  }

  /** Whether bytes from flash, which may be anything, are a record whose key has this hash. */
  public boolean isOfRecord(long hash, ByteBuffer in, int at) {
    if (in.limit() - at < RecordLayout.HEADER_BYTES
        || RecordLayout.valueStart(in, at) > in.limit()) {
      return false;
    }
    byte[] key = new byte[RecordLayout.keyBytes(in, at)];
    return of(key, RecordLayout.copyKey(in, at, key)) == hash;
  }

  public long of(byte[] key, int keyBytes) {
    return hasher.hashBytesToLong(key, 0, keyBytes);
  }
}
