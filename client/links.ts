/** How a one-time link is written as a URL: /enrol/KIND/SCOPE/TOKEN, with the scope in web-safe base64. */
import { decodeBase64Url } from "../protocol/base64.js";
import { type Link, link as linkSchema } from "../protocol/own-operations.js";

export function linkPath({ kind, scope, token }: Link): string {
  return `/enrol/${kind}/${Buffer.from(scope).toString("base64url")}/${token}`;
}

/** From a URL or a path. Undefined if it has not the shape of a link. */
export function parseLink(text: string): Link | undefined {
  const [, kind, scope = "", token] = /\/enrol\/(\w+)\/([\w-]+)\/([^/?#]+)\/?(?:[?#]|$)/.exec(text) ?? [];
  return linkSchema.safeParse({ kind, scope: decodeBase64Url(scope)?.toString(), token }).data;
}

/** What to run on a host. The link goes through a pipe from a shell built-in, so it never shows in the process list. */
export function hostCommand(url: string): string {
  return `echo 'url = "${url.replaceAll("'", "%27")}"' | curl -sS --fail-with-body --config - --data "username=$(hostname -f)"`;
}
