/** What a proxy's check says about the request that it is about. */
import type { Request } from "express";
import { Problem } from "./problem.js";

/** Those that IANA's registry calls safe. */
const SAFE_METHOD = /^(GET|HEAD|OPTIONS|TRACE|PROPFIND|REPORT|SEARCH|QUERY)$/;
const FORWARD_PATH = /^(?:\/group\/([^/]*))?(.*)$/is;

export interface Proxied {
  /** Each list must be met by one of its groups. */
  readonly rules: readonly (readonly string[])[];
  readonly url: string | undefined;
  readonly writes: boolean;
}

/** A proxy sets one of these headers and a visitor may add the other, so each counts. */
function namedMethods(request: Request): string[] {
  return [request.get("X-Forwarded-Method"), request.get("X-Original-Method")].filter((method) => method !== undefined);
}

const isUnsafe = (method: string): boolean => !SAFE_METHOD.test(method);

/** For /auth. */
export function nginxCheck(request: Request): Proxied {
  const rules = /[?&]/.test(request.originalUrl) ? rulesInQuery(request) : [];
  return { rules, url: request.get("X-Original-URL"), writes: namedMethods(request).some(isUnsafe) };
}

/** A mistyped rule must not let everyone in, so an unknown parameter is an error. */
function rulesInQuery({ query, originalUrl }: Request): string[][] {
  if (Object.keys(query).some((name) => name !== "group" && name !== "any"))
    throw new Problem(400, "The only parameters of /auth are group and any.");
  const given = (name: string): string[] => [query[name] ?? []].flat().filter((value) => typeof value === "string");
  // From the query as it was written, where a comma inside a name is still encoded.
  const lists = [...originalUrl.matchAll(/[?&]any=([^&]*)/g)].map(([, list = ""]) => list.replaceAll("+", " "));
  if (lists.length !== given("any").length) throw new Problem(400, "A rule is written ?any=A,B.");
  return [...given("group").map((name) => [name]), ...lists.map((list) => list.split(",").map(decodeName))];
}

/** For a request to a router at /auth/forward. Envoy appends the visitor's path, and keeps their method and Host. */
export function forwardCheck(request: Request): Proxied {
  const [, list, appended = ""] = FORWARD_PATH.exec(request.path) ?? [];
  const named = request.get("X-Forwarded-Uri");
  // A proxy that hides this endpoint from browsers may resolve these, and so take it for another path.
  if (/(\/|%2f|%5c|\\)(\.|%2e){2}(\/|%2f|%5c|\\|$)/i.test(request.path))
    throw new Problem(400, "The path must not have two dots as a part.");
  // A mistyped rule must not be taken for the visitor's path, which would let everyone in.
  if (named !== undefined && !named.startsWith(appended))
    throw new Problem(400, "A rule is written /auth/forward/group/A,B.");
  const methods = namedMethods(request);
  if (methods.length === 0 || appended.length > 1 || request.originalUrl.split("?")[0]?.endsWith("/"))
    methods.push(request.method);
  const path = named ?? (appended && appended + request.url.slice(request.path.length));
  const [scheme, host] = ["X-Forwarded-Proto", "X-Forwarded-Host"].map((name) =>
    request.get(name)?.split(",")[0]?.trim(),
  );
  const url = path
    ? `${scheme ?? request.protocol}://${host ?? request.get("Host")}${path}`
    : request.get("X-Original-URL");
  return { rules: list === undefined ? [] : [list.split(",").map(decodeName)], url, writes: methods.some(isUnsafe) };
}

function decodeName(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new Problem(400, "A group's name in the rule is not percent-encoded properly.");
  }
}

/** Whether a person is looking at the answer, who can be sent to a login page. */
export function isNavigation(request: Request): boolean {
  const mode = request.get("Sec-Fetch-Mode");
  return mode === "navigate" || (mode !== "cors" && /text\/html/i.test(request.get("Accept") ?? ""));
}
