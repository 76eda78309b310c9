<!-- Apicurio Registry, in memory. Its ready-made runner jar is not in Maven Central, so Quarkus builds one from its parts. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <artifactId>registry</artifactId>
  <parent>
    <groupId>io.apicurio</groupId><artifactId>apicurio-registry</artifactId><version>2.3.1.Final</version><relativePath/>
  </parent>
  <dependencies>
    <dependency>
      <groupId>io.apicurio</groupId><artifactId>apicurio-registry-app</artifactId><version>2.3.1.Final</version><type>pom</type>
      <exclusions>
        <exclusion><groupId>com.github.everit-org.json-schema</groupId><artifactId>*</artifactId></exclusion>
        <exclusion><groupId>*</groupId><artifactId>apicurio-common-app-components-config-index</artifactId></exclusion>
      </exclusions>
    </dependency>
    <dependency><groupId>com.github.erosb</groupId><artifactId>everit-json-schema</artifactId><version>1.14.1</version></dependency>
  </dependencies>
</project>
