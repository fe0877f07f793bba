package io.slabwise.kvcache.release;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Each type here stands for a later version of {@link Released} or {@link ReleasedClass}. */
class SignaturesTest {
  public interface Released {
    int LIMIT = 1;

    List<String> names();
  }

  public interface WithADefault extends Released {
    @Override
    default List<String> names() {
      return List.of();
    }

    default void added() {}
  }

  public interface WithADemand extends Released, Runnable {}

  public interface Retyped {
    int LIMIT = 2;

    List<Object> names();
  }

  public interface Throwing {
    int LIMIT = 1;

    List<String> names() throws IOException;
  }

  public static class ReleasedClass {
    public ReleasedClass(int... sizes) {}
  }

  static final class Closed {
    public Closed(int[] sizes) {}
  }

  @Test
  void aMemberMayBeAddedOrMovedUpOrGivenADefault() {
    assertThat(breaks(Released.class, WithADefault.class)).isEmpty();
  }

  @Test
  void anAbstractMethodBreaksImplementersEvenIfInherited() {
    assertThat(breaks(Released.class, WithADemand.class))
        .containsExactly("new: implementers must write run()");
  }

  @Test
  void typeArgumentsConstantsAndExceptionsCount() {
    assertThat(breaks(Released.class, Retyped.class))
        .containsExactly(
            "gone: public java.util.List<String> names()",
            "gone: public static final int LIMIT = 1");
    assertThat(breaks(Released.class, Throwing.class))
        .containsExactly("gone: public java.util.List<String> names()");
  }

  @Test
  void accessFinalityAndVarargsCount() {
    assertThat(breaks(ReleasedClass.class, Closed.class))
        .containsExactly(
            "gone: is open to subtypes", "gone: is public class", "gone: public new(int...)");
  }

  private static List<String> breaks(Class<?> released, Class<?> later) {
    return Signatures.breaks(Signatures.of(released), later);
  }
}
