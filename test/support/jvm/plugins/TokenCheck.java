import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Set;
import javax.security.auth.callback.Callback;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerExtensionsValidatorCallback;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerToken;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallback;

/** Takes `until-MILLIS` with the extension logicalCluster=lkc-1, or a request signed for MSK with the key TESTKEY. */
public class TokenCheck implements AuthenticateCallbackHandler {
  record Token(String value, long lifetimeMs) implements OAuthBearerToken {
    public Set<String> scope() { return Set.of(); }
    public String principalName() { return "admin"; }
    public Long startTimeMs() { return null; }
  }

  public void handle(Callback[] callbacks) {
    for (Callback callback : callbacks) {
      if (callback instanceof OAuthBearerValidatorCallback check) {
        long end = endOf(check.tokenValue());
        if (end > System.currentTimeMillis()) check.token(new Token(check.tokenValue(), end));
        else check.error("invalid_token", null, null);
      } else if (callback instanceof OAuthBearerExtensionsValidatorCallback check && check.token().value().startsWith("until-")) {
        if ("lkc-1".equals(check.inputExtensions().map().get("logicalCluster"))) check.valid("logicalCluster");
        else check.error("logicalCluster", "it is missing or wrong");
      }
    }
  }

  private static long endOf(String token) {
    if (token.startsWith("until-")) return Long.parseLong(token.substring(6));
    String url = new String(Base64.getUrlDecoder().decode(token));
    boolean signed = url.startsWith("https://kafka.eu-west-1.") && url.contains("X-Amz-Credential=TESTKEY");
    return signed ? System.currentTimeMillis() + 900_000 : 0;
  }

  public void configure(Map<String, ?> settings, String mechanism, List<AppConfigurationEntry> entries) {}

  public void close() {}
}
