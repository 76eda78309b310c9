package registry;

/** Stands in for the config index, which is not in Maven Central. */
@javax.inject.Singleton
public class NoDynamicConfig extends io.apicurio.common.apps.config.DynamicConfigPropertyList {
  public NoDynamicConfig() {
    super(new java.util.ArrayList<>());
  }
}
