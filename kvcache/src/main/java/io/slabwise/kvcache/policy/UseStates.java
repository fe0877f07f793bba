package io.slabwise.kvcache.policy;

/**
 * How the bits of an item's state are spent. Half hold its class, which rises with the hits that it
 * has had, and is 0 until the first. The other half hold its age, which a hit sets back to 0.
 *
 * <pre>
 * | class | age |
 * </pre>
 */
public final class UseStates {
  public static final UseStates SIX_BITS =
      new UseStates(3, 2, 5, new int[] {1, 1, 2, 4, 8, 16, 32, 64});

  /** For flash whose addresses leave no room for more. */
  public static final UseStates FOUR_BITS = new UseStates(2, 1, 3, new int[] {1, 16, 64, 128});

  private final int ageBits;
  private final int lastAge;
  private final int settledAge;
  private final int lateAge;

  /** An age ends at a tick whose number its period divides. The last never ends. */
  private final int[] periods;

  /**
   * @param settledAge by this age an item's first burst of hits is over
   * @param lateAge a hit at this age or later no longer raises one of the upper classes
   */
  private UseStates(int ageBits, int settledAge, int lateAge, int[] periods) {
    this.ageBits = ageBits;
    this.settledAge = settledAge;
    this.lateAge = lateAge;
    this.periods = periods;
    lastAge = periods.length - 1;
  }

  public int bits() {
    return 2 * ageBits;
  }

  public int count() {
    return 1 << bits();
  }

  /** The state after this tick has passed without a hit. */
  public int afterTick(int state, int tick) {
    return age(state) < lastAge && tick % periods[age(state)] == 0 ? state + 1 : state;
  }

  /** There are as many classes. */
  int ages() {
    return periods.length;
  }

  int of(int useClass, int age) {
    return (useClass << ageBits) | age;
  }

  int useClass(int state) {
    return state >> ageBits;
  }

  int age(int state) {
    return state & lastAge;
  }

  /** The mean number of ticks that an item spends at an age, if it is not hit. */
  double span(int age) {
    return ((age == 0 ? 0 : periods[age - 1]) + periods[age]) / 2.0;
  }

  /** As {@link #afterTick}, for the ticks after {@code from} and up to {@code to}. */
  int afterTicks(int state, int from, int to) {
    int aged = state;
    for (int tick = from; age(aged) < lastAge; aged++) {
      tick = (tick / periods[age(aged)] + 1) * periods[age(aged)];
      if (tick > to) {
        break;
      }
    }
    return aged;
  }

  /** The state that it will have once a first burst of hits is over. */
  int settled(int state) {
    return of(useClass(state), Math.max(age(state), settledAge));
  }

  /** {@code coin} is true half of the time: with few classes, the top ones are harder to reach. */
  int afterHit(int state, boolean coin) {
    int useClass = useClass(state);
    int age = age(state);
    if (useClass == 0 || (age > 0 && useClass < ages() / 2)) {
      useClass++;
    } else if (age > 0 && age < lateAge && (coin || this == SIX_BITS)) {
      useClass = Math.min(lastAge, useClass + 1);
    } else if (age == lastAge) {
      useClass = Math.max(ages() / 2, useClass - 1);
    }
    return of(useClass, 0);
  }
}
