package io.slabwise.cli;

import static com.tngtech.archunit.base.DescribedPredicate.not;
import static com.tngtech.archunit.core.domain.JavaAccess.Predicates.targetOwner;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.belongToAnyOf;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.Durability;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.background.Mailbox;
import io.slabwise.kvcache.background.Mailbox.StrayRecord;
import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.format.DeviceLabel;
import io.slabwise.kvcache.journal.Journal;
import io.slabwise.kvcache.journal.Journals;
import java.util.List;
import java.util.TreeSet;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final JavaClasses CLASSES =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("io.slabwise");

  private static final String ENGINE = "io.slabwise.kvcache";

  /** The public API comes last, apart from its enums of options, which every package may use. */
  private static final List<String> ENGINE_PACKAGES =
      List.of(
          ".format",
          ".policy",
          ".engine",
          ".flash",
          ".journal",
          ".items",
          ".background",
          ".session",
          ".scan",
          ".recovery",
          ".boot",
          ".embed",
          "");

  @Test
  void modulesDependOneWay() {
    layeredArchitecture()
        .consideringOnlyDependenciesInLayers()
        .layer("cli")
        .definedBy("io.slabwise.cli..")
        .optionalLayer("experiments")
        .definedBy("io.slabwise.experiments..")
        .layer("server")
        .definedBy("io.slabwise.server..")
        .layer("kvcache")
        .definedBy("io.slabwise.kvcache..")
        .layer("emulator")
        .definedBy("io.slabwise.emulator..")
        .layer("libssd")
        .definedBy("io.slabwise.libssd..")
        .whereLayer("experiments")
        .mayOnlyAccessLayers("server", "kvcache", "emulator", "libssd")
        .whereLayer("server")
        .mayOnlyAccessLayers("kvcache", "libssd")
        .whereLayer("kvcache")
        .mayOnlyAccessLayers("libssd")
        .whereLayer("emulator")
        .mayOnlyAccessLayers("libssd")
        .whereLayer("libssd")
        .mayNotAccessAnyLayer()
        .ensureAllClassesAreContainedInArchitecture()
        .check(CLASSES);
  }

  @Test
  void eachEnginePackageUsesOnlyThoseBeforeIt() {
    var used = new TreeSet<Integer>();
    for (JavaClass type : CLASSES.that(resideInAPackage(ENGINE + ".."))) {
      assertThat(rank(type))
          .as("the package of %s has no place in the order", type)
          .isNotNegative();
      used.add(rank(type));
      assertThat(type.getDirectDependenciesFromSelf())
          .filteredOn(use -> use.getTargetClass().getPackageName().startsWith(ENGINE))
          .filteredOn(use -> rank(use.getTargetClass().getBaseComponentType()) > rank(type))
          .isEmpty();
    }
    assertThat(used).hasSize(ENGINE_PACKAGES.size() + 1);
  }

  @Test
  void aSessionReachesTheBackgroundOnlyThroughTheMailbox() {
    noClasses()
        .that()
        .resideInAnyPackage(ENGINE + ".session", ENGINE + ".scan")
        .should()
        .dependOnClassesThat(
            resideInAPackage(ENGINE + ".background")
                .and(not(belongToAnyOf(Mailbox.class, StrayRecord[].class))))
        .check(CLASSES);
  }

  @Test
  void recoveryKnowsNoRunningPart() {
    noClasses()
        .that()
        .resideInAPackage(ENGINE + ".recovery")
        .should()
        .dependOnClassesThat(
            resideInAnyPackage(
                    ENGINE + ".items",
                    ENGINE + ".background",
                    ENGINE + ".session",
                    ENGINE + ".scan")
                .or(belongToAnyOf(Journal.class, Journals.class, SlabPool.class)))
        .check(CLASSES);
  }

  /** The label stores the mode, and the settings have a default for it. */
  @Test
  void onlyGuaranteesTellsACacheFromAStore() {
    noClasses()
        .that()
        .resideInAnyPackage(ENGINE + "..", "io.slabwise.server..")
        .and()
        .doNotBelongToAnyOf(Mode.class, Guarantees.class, DeviceLabel.class, Settings.class)
        .should()
        .accessFieldWhere(targetOwner(belongToAnyOf(Mode.class)))
        .check(CLASSES);
  }

  @Test
  void eachNameIsUsedOnce() {
    assertThat(CLASSES.stream().map(JavaClass::getSimpleName))
        .filteredOn(name -> !name.isEmpty() && !name.equals("package-info"))
        .doesNotHaveDuplicates();
  }

  @Test
  void nettyStaysInTheServer() {
    noClasses()
        .that()
        .resideOutsideOfPackage("io.slabwise.server..")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("io.netty..")
        .check(CLASSES);
  }

  @Test
  void picocliStaysInTheCommandLine() {
    noClasses()
        .that()
        .resideOutsideOfPackage("io.slabwise.cli..")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("picocli..")
        .check(CLASSES);
  }

  private static int rank(JavaClass type) {
    if (belongToAnyOf(Mode.class, Durability.class, Compression.class).test(type)) {
      return 0;
    }
    int place = ENGINE_PACKAGES.indexOf(type.getPackageName().substring(ENGINE.length()));
    return place < 0 ? place : place + 1;
  }
}
