/** The login cookie: a format version, the DN in web-safe base64, and the token, joined by dots. */
import { isUtf8 } from "node:buffer";
import { parse, serialize } from "cookie";
import type { Request, Response } from "express";
import type { Credential } from "../../client/index.js";
import { decodeBase64Url } from "../../protocol/base64.js";
import type { Site } from "../site.js";

const NAME = "fernbind";
const HOST_ONLY_NAME = `__Host-${NAME}`;
const FORM = /^1\.([\w-]{1,4096})\.([\w-]{1,4096}={0,2})$/;
/** A browser sends several if one is left over from another cookie domain. */
const MAX_COOKIES_TRIED = 3;

export function encodeCredential({ dn, token }: Credential): string {
  return `1.${Buffer.from(dn).toString("base64url")}.${token.replace(/=+$/, "")}`;
}

export function decodeCredential(text: string): Credential | undefined {
  const [, encodedDn = "", token] = FORM.exec(text) ?? [];
  const dn = decodeBase64Url(encodedDn);
  return token !== undefined && dn && isUtf8(dn) ? { dn: dn.toString(), token } : undefined;
}

export function isHttps(site: Site, request: Request): boolean {
  return site.publicUrl?.protocol === "https:" || request.secure;
}

/** On HTTPS the prefix keeps other hosts in the domain, and plain HTTP, from planting a login. */
function cookieName(site: Site, request: Request): string {
  return isHttps(site, request) && !site.options.cookieDomain ? HOST_ONLY_NAME : NAME;
}

export function credentialsInCookies(header: string | undefined, name: string): Credential[] {
  const credentials: Credential[] = [];
  // Pair by pair, because `parse` keeps only the first of two cookies with one name.
  for (const pair of (header ?? "").split(";")) {
    const value = pair.includes(name) ? parse(pair)[name] : undefined;
    const credential = value && decodeCredential(value.replace(/^"(.*)"$/, "$1"));
    if (credential) credentials.push(credential);
  }
  return credentials.slice(0, MAX_COOKIES_TRIED);
}

export function readCookies(site: Site, request: Request): Credential[] {
  return credentialsInCookies(request.headers.cookie, cookieName(site, request));
}

/** Without a credential, removes the cookie. It has no expiry date: the token inside has one. */
export function setCookie(site: Site, response: Response, credential: Credential | undefined): void {
  const cookie = serialize(cookieName(site, response.req), credential ? encodeCredential(credential) : "", {
    path: "/",
    domain: site.options.cookieDomain,
    httpOnly: true,
    sameSite: "lax",
    secure: isHttps(site, response.req),
    maxAge: credential ? undefined : 0,
  });
  response.setHeader("Set-Cookie", cookie);
}

/** A Cookie header with every cookie of ours taken out. */
export function withoutOurCookies(header: string | undefined): string {
  const pairs = (header ?? "").split(";").map((pair) => pair.trim());
  return pairs.filter((pair) => pair && !/^(__Host-)?fernbind(-outside)?\s*(=|$)/.test(pair)).join("; ");
}
