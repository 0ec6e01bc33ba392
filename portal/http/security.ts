/** What holds for every request: response headers, the cross-site check, and where a login may lead. */
import type { Request, RequestHandler, Response } from "express";
import type { Site } from "../site.js";
import { isHttps } from "./cookie.js";
import { field, parameter } from "./form.js";
import { Problem } from "./problem.js";

export function securityHeaders(site: Site): RequestHandler {
  // Browsers hold the redirect after a form to form-action too.
  const returnHosts = site.options.redirectHosts.flatMap((host) => [`https://${host}`, `http://${host}`]);
  const formAction = ["form-action 'self'", ...returnHosts].join(" ");
  const headers = {
    "Content-Security-Policy": `default-src 'none'; style-src 'self'; img-src 'self'; ${formAction}; frame-ancestors 'none'; base-uri 'none'`,
    // Never a path. Under no-referrer, browsers would send `Origin: null` with our own forms.
    "Referrer-Policy": "strict-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
  };
  return (_request, response, next) => {
    response.set(headers);
    next();
  };
}

export const AUTHORIZE_PATH = "/oidc/authorize";

/** Browsers hold every redirect after a form to form-action, and those of an app's login can lead anywhere. */
export function letFormLeave(response: Response): void {
  const policy = String(response.getHeader("Content-Security-Policy"));
  response.setHeader("Content-Security-Policy", policy.replace(/ form-action[^;]*;/, ""));
}

export function letAppLoginsLeave(site: Site): RequestHandler {
  return (request, response, next) => {
    if ((field(request, "next") || parameter(request, "next")).startsWith(`${site.path(AUTHORIZE_PATH)}?`))
      letFormLeave(response);
    next();
  };
}

/** A client that sends neither header is no browser, and so has no cookie that another site could borrow. */
export function refuseCrossSiteWrites(site: Site): RequestHandler {
  return (request, _response, next) => {
    if (request.method === "GET" || request.method === "HEAD") return next();
    const fetchSite = request.get("Sec-Fetch-Site");
    const origin = request.get("Origin");
    const isOwn =
      fetchSite === undefined
        ? origin === undefined || ownOrigins(site, request).includes(origin)
        : fetchSite === "same-origin" || fetchSite === "none";
    next(isOwn ? undefined : new Problem(403, "This request came from another site, so it was refused.", "cross-site"));
  };
}

function ownOrigins(site: Site, request: Request): string[] {
  // A proxy that ends TLS may not say so; but a page on plain HTTP never counts for a request on HTTPS.
  const schemes = isHttps(site, request) ? ["https"] : ["http", "https"];
  return [
    ...schemes.map((scheme) => `${scheme}://${request.host}`),
    ...(site.publicUrl ? [site.publicUrl.origin] : []),
  ];
}

export function ownOrigin(site: Site, request: Request): string {
  return site.publicUrl?.origin ?? `${request.protocol}://${request.host}`;
}

/** Where to go after login: `next` if it is on this site or a configured host, and otherwise undefined. */
export function safeNext(site: Site, request: Request, next: string): string | undefined {
  const nowhere = "http://relative.invalid";
  if (!/^(\/|https?:\/\/)/i.test(next) || /[\\\p{Cc}]/u.test(next) || !URL.canParse(next, nowhere)) return undefined;
  const url = new URL(next, nowhere);
  if (next.startsWith("/")) {
    const isLocal = url.origin === nowhere && !next.startsWith("//") && !url.pathname.startsWith("//");
    return isLocal ? url.pathname + url.search + url.hash : undefined;
  }
  const isListed = site.options.redirectHosts.some((pattern) => {
    const host = pattern.toLowerCase();
    return host.startsWith("*.") ? url.host.endsWith(host.slice(1)) : url.host === host;
  });
  const isAllowed = isListed || ownOrigins(site, request).includes(url.origin);
  if (!isAllowed) {
    const flag = `--redirect-host ${url.host.slice(0, 260)}`;
    site.warnSeldom(
      "return",
      `a login will not return to a host that is not listed; if it is yours, add ${flag} (a port is part of the name)`,
    );
  }
  return isAllowed && !url.username && !url.password ? url.href : undefined;
}
