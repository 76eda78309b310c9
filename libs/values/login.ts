/**
 * Takes the user name and password out of a URL. All before the last `@` counts, since a secret is often pasted with its
 * `/` or `%` as it is, and a URL parser would then take some of it for the host or the path, which get logged.
 */
export function splitLogin(text: string): { url: URL | undefined; login: string | undefined } {
  const [, scheme = '', login, rest = ''] = /^(\w+:\/\/)(?:(.*)@)?(.*)$/s.exec(text.trim()) ?? [];
  return {
    url: URL.canParse(scheme + rest) ? new URL(scheme + rest) : undefined,
    login: login ? unescaped(login.includes(':') ? login : `${login}:`) : undefined,
  };
}

/** Text that is not percent-encoded is taken as it is. */
export function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
