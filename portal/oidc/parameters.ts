/** The parameters of an OAuth request, for the front to judge. */
import type { Request } from "express";
import type { Parameters } from "../../protocol/oidc.js";
import { allFields } from "../http/form.js";
import { Problem } from "../http/problem.js";
import type { Site } from "../site.js";

export function queryOf(request: Request): URLSearchParams {
  return new URLSearchParams(request.method === "POST" ? allFields(request) : request.url.replace(/^[^?]*/, ""));
}

export function parametersIn(query: URLSearchParams): Parameters {
  if ([...query].some(([name, value]) => name.length > 100 || value.length > 8192) || query.size > 50)
    throw new Problem(400, "The request has too many parameters, or one is too long.", "invalid_request");
  return Object.fromEntries([...query.keys()].map((name) => [name, query.getAll(name).slice(0, 2)]));
}

/** The issuer must be the same on every portal and never follow a Host header, so it needs --portal-url. */
export function issuerOf(site: Site): string {
  if (site.publicUrl) return site.publicUrl.origin + site.prefix;
  throw new Problem(
    404,
    "OpenID Connect needs the portal's address as its issuer. Start the portal with --portal-url.",
    "invalid_request",
  );
}
