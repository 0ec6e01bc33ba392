/** Credentials in the Authorization header, for the API and forward auth. */
import type { Request, Response } from "express";
import type { Credential } from "../../client/index.js";
import type { Site } from "../site.js";
import { decodeCredential, readCookies } from "./cookie.js";

/** How tokens and app passwords start. Anything else may be a password, or meant for the protected app. */
const OURS = /^(gAAAA|fbap_)[\w-]{40,}={0,2}$/;
/** Also the password of a service account. */
const CONTAINS_OURS = /(gAAAA|fbap_|Fb1-)[\w-]{40}/;

function parts(header = ""): { scheme: string; text: string } {
  const [, written = "", value = ""] = /^(\S+) +(.*)$/.exec(header) ?? [];
  const scheme = written.toLowerCase();
  return { scheme, text: scheme === "basic" ? Buffer.from(value, "base64").toString() : value };
}

export function credentialInAuthorization(header: string | undefined): Credential | undefined {
  const { scheme, text } = parts(header);
  if (scheme === "bearer") return decodeCredential(text);
  const colon = text.lastIndexOf(":");
  const token = text.slice(colon + 1);
  return scheme === "basic" && colon > 0 && OURS.test(token) ? { dn: text.slice(0, colon), token } : undefined;
}

/** Whether the header holds a token or app password anywhere, even where it could not be used. */
export function holdsOurSecret(header: string | undefined): boolean {
  return CONTAINS_OURS.test(header ?? "") || CONTAINS_OURS.test(parts(header).text);
}

/** The name in a Basic header. */
export function basicName(header: string | undefined): string | undefined {
  const { scheme, text } = parts(header);
  return scheme === "basic" ? text.split(":")[0] : undefined;
}

/** The header's credential if it is one of ours, and otherwise the cookie's. */
export function readCredentials(site: Site, request: Request): Credential[] {
  const credential = credentialInAuthorization(request.headers.authorization);
  return credential ? [credential] : readCookies(site, request);
}

/** Browsers are not offered Basic, or they would put up a dialog that asks for the password. */
export function challenge(response: Response): void {
  const basic = response.req.get("Sec-Fetch-Site") === undefined ? 'Basic realm="Fernbind", charset="UTF-8", ' : "";
  response.set("WWW-Authenticate", `${basic}Bearer realm="Fernbind"`);
}
