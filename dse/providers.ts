/** How an outside OpenID provider is written in cn=config. */
import { unescape } from "node:querystring";
import type { ValueType } from "./value-types.js";

export interface Provider {
  readonly name: string;
  /** Twelve hexadecimal digits, new at each registration. Tokens carry it, so they end with the registration. */
  readonly id: string;
  readonly issuer: string;
  readonly clientId: string;
  /** A function, so that it can't be printed. */
  readonly secret: () => string;
  readonly label: string;
}

export const PROVIDER_NAME = /^[a-z0-9][a-z0-9-]{0,31}$/;

export function isOnLoopback({ hostname }: URL): boolean {
  return /^(127(\.\d+){3}|\[::1\]|localhost)$/.test(hostname);
}

export function isIssuer(text: string): boolean {
  const url = /^https?:\/\/[^\s?#@]+$/.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  return url !== undefined && !text.includes("/.well-known/") && (url.protocol === "https:" || isOnLoopback(url));
}

export const provider: ValueType<Provider> = {
  allowed: "a name, an ID, an issuer, and the percent-encoded client ID, secret and label, with spaces between",
  parse(text) {
    const [name = "", id = "", issuer = "", ...rest] = text.split(/ +/);
    const [clientId, secret, label, more] = rest.map((each) => unescape(each));
    const isWhole = PROVIDER_NAME.test(name) && /^[0-9a-f]{12}$/.test(id) && isIssuer(issuer) && more === undefined;
    return isWhole && clientId && secret && label
      ? { name, id, issuer, clientId, secret: () => secret, label }
      : undefined;
  },
};

export function formatProvider({ name, id, issuer, clientId, secret, label }: Provider): string {
  return [name, id, issuer, ...[clientId, secret(), label].map(encodeURIComponent)].join(" ");
}
