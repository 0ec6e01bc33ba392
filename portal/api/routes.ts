import { STATUS_CODES } from "node:http";
import { type Response, Router } from "express";
import { challenge } from "../http/authorization.js";
import { jsonBodies } from "../http/bodies.js";
import { Problem } from "../http/problem.js";
import { refuseCrossSiteWrites } from "../http/security.js";
import { errorHandler, notFound } from "../routes/errors.js";
import type { Site } from "../site.js";
import { ACCOUNT_ENDPOINTS } from "./account.js";
import { APP_ENDPOINTS } from "./apps.js";
import { successStatus } from "./endpoint.js";
import { GROUP_ENDPOINTS } from "./groups.js";
import { openApiDocument } from "./openapi.js";
import { SECURITY_ENDPOINTS } from "./security.js";
import { SERVICE_ACCOUNT_ENDPOINTS } from "./service-accounts.js";
import { TOKEN_ENDPOINTS } from "./tokens.js";
import { USER_ENDPOINTS } from "./users.js";

const ENDPOINTS = [
  ACCOUNT_ENDPOINTS,
  APP_ENDPOINTS,
  SECURITY_ENDPOINTS,
  USER_ENDPOINTS,
  GROUP_ENDPOINTS,
  SERVICE_ACCOUNT_ENDPOINTS,
  TOKEN_ENDPOINTS,
].flat();

const routePath = (path: string): string => path.replace(/\{(\w+)\}/g, ":$1");

export function apiRouter(site: Site): Router {
  return Router()
    .use("/v1", refuseCrossSiteWrites(site), jsonBodies, apiRoutes(site))
    .use(notFound, errorHandler(site, sendProblemDetails));
}

export function apiRoutes(site: Site): Router {
  const router = Router();
  router.get(
    "/openapi.json",
    (_request, response) => void response.json(openApiDocument(ENDPOINTS, site.path("/api/v1"))),
  );
  for (const endpoint of ENDPOINTS) {
    router[endpoint.method](routePath(endpoint.path), async (request, response) => {
      const answer = await endpoint.handle(site, request, response);
      response.status(successStatus(endpoint));
      // Parsing drops whatever the document doesn't promise.
      if (endpoint.answer) response.json(endpoint.answer.parse(answer));
      else response.end();
    });
  }
  for (const path of new Set(ENDPOINTS.map((endpoint) => endpoint.path))) {
    const allowed = ENDPOINTS.filter((endpoint) => endpoint.path === path).map(({ method }) => method.toUpperCase());
    router.all(routePath(path), (_request, response) => {
      response.set("Allow", allowed.join(", "));
      throw new Problem(405, `This takes ${allowed.join(" or ")}.`);
    });
  }
  return router;
}

/** RFC 9457. */
function sendProblemDetails(_site: Site, response: Response, { status, message, code }: Problem): void {
  if (status === 401) challenge(response);
  const details = { type: "about:blank", title: STATUS_CODES[status], status, detail: message, code };
  response.status(status).type("application/problem+json").json(details);
}
