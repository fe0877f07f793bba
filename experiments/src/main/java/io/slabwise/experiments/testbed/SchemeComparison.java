package io.slabwise.experiments.testbed;

import io.slabwise.experiments.LabOptions;
import io.slabwise.experiments.report.LabReport;
import io.slabwise.experiments.workload.PaperWorkload;
import io.slabwise.kvcache.engine.ConfigException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** An experiment that runs several schemes under the paper's workload. */
public abstract class SchemeComparison {
  /** About how large a record of that workload is. */
  protected static final int RECORD_BYTES = 350;

  /** The names of the schemes to run; empty for all. */
  public List<String> only = List.of();

  /** The source files of policies and rules to run as well. */
  public List<Path> custom = List.of();

  public double sigma = PaperWorkload.SIGMA;

  public abstract LabReport run(LabOptions run) throws IOException;

  /** Those of the schemes that were asked for, in any letter case, and then the user's own. */
  protected final List<CacheScheme> chosen(CacheScheme... all) {
    List<String> known = Stream.of(all).map(CacheScheme::name).toList();
    for (String name : only) {
      if (known.stream().noneMatch(name::equalsIgnoreCase)) {
        throw new ConfigException(
            "there is no scheme '%s'; choose from %s".formatted(name, String.join(", ", known)));
      }
    }
    Stream<CacheScheme> asked =
        Stream.of(all)
            .filter(one -> only.isEmpty() || only.stream().anyMatch(one.name()::equalsIgnoreCase));
    return Stream.concat(asked, custom.stream().map(UserPolicyCompiler::compile)).toList();
  }
}
