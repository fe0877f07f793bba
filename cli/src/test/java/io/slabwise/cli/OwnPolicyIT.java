package io.slabwise.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import io.slabwise.cli.harness.Program;
import io.slabwise.cli.harness.Slabwise;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The packaged lab compiles and runs the policies of docs/experiments.md, as they are printed. */
class OwnPolicyIT {
  @TempDir Path folder;

  @Test
  void theExampleCleaningPolicyRuns() throws Exception {
    Files.copy(Path.of("../examples/CostBenefit.java"), folder.resolve("CostBenefit.java"));

    assertChanges("item_copy_bytes", "gc", "DIDACache", "CostBenefit");
  }

  @Test
  void theManualsProvisioningRuns() throws Exception {
    Matcher printed =
        Pattern.compile("```java\\R([^`]*class TenPercent[^`]*)```")
            .matcher(Files.readString(Path.of("../docs/experiments.md")));
    assertThat(printed.find()).as("the manual prints TenPercent").isTrue();
    Files.writeString(folder.resolve("TenPercent.java"), printed.group(1));

    assertChanges("items", "ops", "queuing", "TenPercent");
  }

  /** The class replaces a part of the given scheme, so equal figures would mean it was not used. */
  private void assertChanges(String column, String experiment, String scheme, String className)
      throws Exception {
    String arguments =
        "lab %s --scheme %s --with %s.java --scale 0.0003 --json"
            .formatted(experiment, scheme, className);
    try (Program lab = Slabwise.start(folder, arguments)) {
      assertThat(lab.exitStatus()).as(lab.err()).isZero();
      var rows = JsonParser.parseString(lab.out()).getAsJsonObject().getAsJsonArray("rows");
      JsonObject own = rows.get(1).getAsJsonObject();
      assertThat(own.get("scheme").getAsString()).isEqualTo(className);
      assertThat(own.get(column).getAsLong())
          .isPositive()
          .isNotEqualTo(rows.get(0).getAsJsonObject().get(column).getAsLong());
    }
  }
}
