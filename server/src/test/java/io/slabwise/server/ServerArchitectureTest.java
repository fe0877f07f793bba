package io.slabwise.server;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import org.junit.jupiter.api.Test;

class ServerArchitectureTest {
  private static final JavaClasses CLASSES =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("io.slabwise.server");

  @Test
  void whatMovesBytesKnowsNothingOfMemcached() {
    noClasses()
        .that()
        .resideInAnyPackage("..server.transport..", "..server.stats..", "..server.settings..")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("..server.memcached..")
        .check(CLASSES);
  }

  @Test
  void whatKnowsMemcachedTouchesNoSocketAndNoTls() {
    noClasses()
        .that()
        .resideInAPackage("..server.memcached..")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("io.netty..", "javax.net..", "..transport.tls..", "..libssd.linux..")
        .check(CLASSES);
  }

  @Test
  void packagesHaveNoCycles() {
    slices().matching("io.slabwise.(**)").should().beFreeOfCycles().check(CLASSES);
  }
}
