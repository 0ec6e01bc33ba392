/** How a one-time link is written as a URL: /enrol/KIND/SCOPE/TOKEN, with the scope in web-safe base64. */
import { decodeBase64Url } from "../protocol/base64.js";
import { type Link, link as linkSchema } from "../protocol/shapes.js";
import { isLoopback } from "../transport/address.js";
import { CERTIFICATE_MARK, SSSD_CERTIFICATE, SSSD_CONF } from "./admin/sssd.js";

export function linkPath({ kind, scope, token }: Link): string {
  return `/enrol/${kind}/${Buffer.from(scope).toString("base64url")}/${token}`;
}

/** From a URL or a path. Undefined if it has not the shape of a link. */
export function parseLink(text: string): Link | undefined {
  const [, kind, scope = "", token] = /\/enrol\/(\w+)\/([\w-]+)\/([^/?#]+)\/?(?:[?#]|$)/.exec(text) ?? [];
  return linkSchema.safeParse({ kind, scope: decodeBase64Url(scope)?.toString(), token }).data;
}

/** The link goes through a pipe from a shell built-in, so it never shows in the process list. */
function posting(url: string, fields: string): string {
  return `echo 'url = "${url.replaceAll("'", "%27")}"' | curl -sS --fail-with-body --config - --data "${fields}"`;
}

/** What to run on a host, to have its DN and password printed. */
export function hostCommand(url: string): string {
  return posting(url, "username=$(hostname -f)");
}

/** The same, but it sets SSSD up. An older sssd.conf is kept, and whatever cannot be saved is printed. */
export function sssdCommand(url: string): string {
  return [
    `conf=$(${posting(url, "format=sssd&username=$(hostname -f)")})`,
    `echo "$conf" | install -D -b -m 600 /dev/stdin ${SSSD_CONF}`,
    `sed -n 's/^${CERTIFICATE_MARK}//p' ${SSSD_CONF} > ${SSSD_CERTIFICATE} || { echo "$conf"; false; }`,
  ].join(" && ");
}

export function localLinkWarning(url: string): string | undefined {
  if (!isLoopback(new URL(url).hostname.replace(/^\[|\]$/g, ""))) return undefined;
  return "this link works only on the server's own machine; to send it to someone, set fernbind-portal-url and restart the server";
}
