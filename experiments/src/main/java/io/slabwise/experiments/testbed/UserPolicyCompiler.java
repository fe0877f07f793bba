package io.slabwise.experiments.testbed;

import io.slabwise.emulator.nand.Backing;
import io.slabwise.kvcache.engine.ConfigException;
import io.slabwise.kvcache.policy.CleaningPolicy;
import io.slabwise.kvcache.policy.CleaningPolicyAdapter;
import io.slabwise.kvcache.policy.Provisioning;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import javax.tools.JavaCompiler;
import javax.tools.ToolProvider;
import org.apache.commons.io.FileUtils;

/** Makes a scheme of the cleaning policy or over-provisioning rule that {@code --with} names. */
final class UserPolicyCompiler {
  private UserPolicyCompiler() {}

  /** Compiles one source file against the engine, so that trying an idea needs no build. */
  static CacheScheme compile(Path source) {
    if (!source.toString().endsWith(".java") || !Files.isRegularFile(source)) {
      throw new ConfigException(
          source + " is not a Java source file; give --with a file such as MyPolicy.java");
    }
    String name = source.getFileName().toString().replaceFirst("\\.java$", "");
    Class<?> type = load(source, name);
    Object sample = instantiate(type);
    if (!(sample instanceof CleaningPolicy || sample instanceof Provisioning)) {
      throw new ConfigException(
          name + " is neither a CleaningPolicy nor a Provisioning; implement one of them");
    }
    return CacheScheme.paper(
        name,
        settings -> {
          Object rule = instantiate(type);
          settings.victimChooser(
              rule instanceof CleaningPolicy policy ? new CleaningPolicyAdapter(policy) : null);
          settings.provisioning(rule instanceof Provisioning provisioning ? provisioning : null);
        });
  }

  private static Class<?> load(Path source, String name) {
    JavaCompiler compiler = ToolProvider.getSystemJavaCompiler();
    if (compiler == null) {
      throw new ConfigException("this Java has no compiler, which --with needs; run it on a JDK");
    }
    try {
      Path classes = Files.createTempDirectory(Backing.temporaryFolder(), "slabwise-classes");
      var errors = new ByteArrayOutputStream();
      int status =
          compiler.run(
              null,
              null,
              errors,
              "-proc:none",
              "-cp",
              System.getProperty("java.class.path"),
              "-d",
              classes.toString(),
              source.toAbsolutePath().toString());
      FileUtils.forceDeleteOnExit(classes.toFile());
      if (status != 0) {
        throw new ConfigException(
            errors.toString(Charset.defaultCharset()).lines().findFirst().orElse("") + "; mend it");
      }
      return new URLClassLoader(
              new URL[] {classes.toUri().toURL()}, UserPolicyCompiler.class.getClassLoader())
          .loadClass(name);
    } catch (ClassNotFoundException e) {
      throw new ConfigException(
          source + " has no class " + name + "; name it so, and give it no package");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static Object instantiate(Class<?> type) {
    try {
      return type.getConstructor().newInstance();
    } catch (ReflectiveOperationException e) {
      throw new ConfigException(
          "cannot make a "
              + type.getName()
              + "; make it public, with a public constructor that takes nothing");
    }
  }
}
