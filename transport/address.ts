/** For an IP address, as a socket reports it, or a host name from a URL. */
export function isLoopback(host: string): boolean {
  return /^(localhost|::1|(::ffff:)?127\.\d+\.\d+\.\d+)$/i.test(host);
}

export interface Address {
  readonly url: string;
  readonly host: string;
  readonly port: number;
  readonly isLdaps: boolean;
}

/** "::" means every address, of both families. On a machine without IPv6, that leaves those of IPv4. */
export function listeningOn<Value>(host: string, listen: (host: string) => Promise<Value>): Promise<Value> {
  return listen(host).catch((error: unknown) => {
    if (host !== "::" || (error as NodeJS.ErrnoException).code !== "EAFNOSUPPORT") throw error;
    return listen("0.0.0.0");
  });
}

export function parseLdapUrl(url: string): Address {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed?.hostname || !/^ldaps?:$/.test(parsed.protocol) || parsed.username) {
    throw new TypeError("an LDAP URL must look like ldap://host:389 or ldaps://host:636");
  }
  const isLdaps = parsed.protocol === "ldaps:";
  const host = parsed.hostname.replace(/^\[|\]$/g, "");
  return { url, host, port: Number(parsed.port || (isLdaps ? 636 : 389)), isLdaps };
}
