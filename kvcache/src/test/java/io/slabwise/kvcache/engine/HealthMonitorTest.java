package io.slabwise.kvcache.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import org.junit.jupiter.api.Test;

final class HealthMonitorTest {
  @Test
  void reportsTheWorstTroubleThatIsLeftAndEachChangeOnce() {
    var health = new HealthMonitor();
    var heard = new ArrayList<String>();
    health.addListener(() -> heard.add(health.report().reason()));

    health.raise(Health.OUT_OF_FLASH, "worn");
    health.raise(Health.OUT_OF_FLASH, "worn again");
    health.raise(Health.WORKER_STUCK, "stuck");
    health.clear(Health.OUT_OF_FLASH);
    health.clear(Health.WORKER_STUCK);
    health.clear(Health.WORKER_STUCK);

    assertThat(heard).containsExactly("worn", "stuck", "ok");
    assertThat(health.level()).isEqualTo(Health.HEALTHY);
  }
}
