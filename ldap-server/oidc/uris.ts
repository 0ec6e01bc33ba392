/** Where a browser may be sent, by RFC 9700 and RFC 8252. */

const LOOPBACK_PORT = /^(http:\/\/(?:127\.0\.0\.1|\[::1\]))(?::\d{1,5})?(?=[/?]|$)/;

/** Why a URI cannot be registered, if it cannot. */
export function uriProblem(uri: string, isPublic: boolean): string | undefined {
  if (!/^[a-z][a-z\d.+-]*:\/[!-~]*$/.test(uri) || !URL.canParse(uri)) return "is not an absolute URL in ASCII";
  const { protocol, hostname, username, password } = new URL(uri);
  if (/[#*\\]/.test(uri) || username || password) return "must have no fragment, wildcard, backslash or user name";
  if (protocol === "https:") return undefined;
  if (protocol === "http:")
    return /^(127\.0\.0\.1|\[::1\]|(.+\.)?localhost)$/.test(hostname)
      ? undefined
      : "must use https, except on loopback";
  return isPublic && protocol.includes(".")
    ? undefined
    : "must use https; a public app may have a scheme such as com.example.app";
}

/** URIs must match exactly, except for the port on a loopback address, which a native app chooses as it runs. */
export function isRegistered(registered: readonly string[], uri: string): boolean {
  const portless = (text: string): string => text.replace(LOOPBACK_PORT, "$1");
  return URL.canParse(uri) && registered.some((each) => portless(each) === portless(uri));
}

/** The URI's own query stays as it is written. */
export function withQuery(uri: string, values: Record<string, string | undefined>): string {
  const pairs = Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${encodeURIComponent(Buffer.from(value).toString())}`,
  );
  return pairs.length === 0 ? uri : `${uri}${uri.includes("?") ? "&" : "?"}${pairs.join("&")}`;
}
