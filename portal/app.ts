/** Wires the portal together. It is stateless and holds no secret, so any number can run side by side. */
import express, { type Express, type RequestHandler } from "express";
import { onFirstUse } from "../protocol/first-use.js";
import { type MessageClasses, messageClassesOf } from "./http/message-classes.js";
import { securityHeaders } from "./http/security.js";
import { errorHandler, notFound, sendErrorPage } from "./routes/errors.js";
import { forwardAuth } from "./routes/forward-auth.js";
import { type PortalOptions, Site } from "./site.js";

export interface Portal {
  readonly app: Express;
  readonly prefix: string;
  /** For the HTTP server that runs `app`. */
  readonly messageClasses: MessageClasses;
  /** Rejects unless a front answers, with its directory behind it. */
  readonly ping: () => Promise<void>;
  close(): Promise<void>;
}

const WARM_CONNECTIONS = 64;

/** A portal that only answers a proxy's checks never loads its pages or its API. */
function lazily(load: () => Promise<RequestHandler>): RequestHandler {
  const handler = onFirstUse(load);
  return async (request, response, next) => (await handler())(request, response, next);
}

/** `measure` sees every request first. */
export function createPortal(options: PortalOptions, measure?: RequestHandler): Portal {
  const site = new Site(options);
  const warm = site.client(WARM_CONNECTIONS);
  const ping = (): Promise<void> => site.directory.ping();

  const app = express();
  app.disable("x-powered-by").disable("etag");
  app.set(
    "trust proxy",
    options.trustedProxies.filter((proxy) => proxy !== "none"),
  );
  if (measure) app.use(measure);
  // /auth comes first, because a proxy asks it before every request that it guards, and needs no security headers.
  const checks = forwardAuth(site, warm);
  app.all(site.path("/auth"), ...checks.nginx);
  app.use(site.path("/auth/forward"), ...checks.forward);
  app.use(securityHeaders(site));
  app.get([...new Set(["/healthz", site.path("/healthz")])], async (_request, response) => {
    await ping();
    response.type("text").send("ok\n");
  });
  app.use(
    site.path("/api"),
    lazily(async () => (await import("./api/routes.js")).apiRouter(site)),
  );
  app.use(
    site.prefix || "/",
    lazily(async () => (await import("./routes/pages.js")).pageRouter(site)),
  );
  app.use(notFound, errorHandler(site, sendErrorPage));

  return {
    app,
    prefix: site.prefix,
    messageClasses: messageClassesOf(app),
    ping,
    close: () => Promise.resolve(warm.close()),
  };
}
