import type { ErrorRequestHandler, RequestHandler, Response } from "express";
import { LdapError } from "../../client/index.js";
import { setCookie } from "../http/cookie.js";
import { asProblem, NotLoggedIn, Problem } from "../http/problem.js";
import { ErrorPage } from "../pages/error.js";
import { sendPage } from "../pages/layout.js";
import type { Site } from "../site.js";

export const notFound: RequestHandler = (_request, _response, next) =>
  next(new Problem(404, "There is nothing at this address."));

/** Translates and logs an error, and has `send` answer with it. No log line holds a URL, as that may hold a link. */
export function errorHandler(
  site: Site,
  send: (site: Site, response: Response, problem: Problem) => void,
): ErrorRequestHandler {
  return (error: unknown, _request, response, next) => {
    if (response.headersSent) return next(error);
    const problem = asProblem(error);
    if (problem === undefined) {
      site.options.warn(`portal: internal error: ${error instanceof Error ? error.stack : String(error)}`);
    } else if (error instanceof LdapError && problem.status >= 500) {
      site.warnSeldom("directory", error.reason);
    }
    if (problem?.status === 503) response.set("Retry-After", "5");
    send(site, response, problem ?? new Problem(500, "Something went wrong on our side."));
  };
}

export function sendErrorPage(site: Site, response: Response, problem: Problem): void {
  if (!(problem instanceof NotLoggedIn))
    return sendPage(response, <ErrorPage site={site} problem={problem} />, problem.status);
  const { method, originalUrl } = response.req;
  const next = method === "GET" && originalUrl !== site.path("/") ? originalUrl : undefined;
  if (problem.hadCredential) setCookie(site, response, undefined);
  response.redirect(303, site.path("/login", { notice: problem.hadCredential ? "expired" : undefined, next }));
}
