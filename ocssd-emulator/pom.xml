<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.slabwise</groupId>
    <artifactId>slabwise</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>ocssd-emulator</artifactId>
  <description>A NAND drive with rules, timing, wear and faults</description>

  <dependencies>
    <dependency>
      <groupId>io.slabwise</groupId>
      <artifactId>libssd</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>io.slabwise</groupId>
      <artifactId>libssd</artifactId>
      <version>${project.version}</version>
      <type>test-jar</type>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <!-- The drives that can crash, for the tests of other modules. -->
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <executions>
          <execution>
            <goals>
              <goal>test-jar</goal>
            </goals>
            <configuration>
              <!-- Other modules depend on it even when no test is compiled. -->
              <skip>false</skip>
              <excludes>
                <exclude>**/*Test*</exclude>
              </excludes>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
