/** Wires the portal together. It is stateless and holds no secret, so any number can run side by side. */
import { fileURLToPath } from "node:url";
import express, { type Express, Router } from "express";
import { Registry } from "prom-client";
import { Problem } from "./http/problem.js";
import { refuseCrossSiteWrites, securityHeaders } from "./http/security.js";
import { measureRequests } from "./metrics.js";
import { errorHandler, sendErrorPage } from "./routes/errors.js";
import { loginRoutes } from "./routes/login.js";
import { profileRoutes } from "./routes/profile.js";
import { type PortalOptions, Site } from "./site.js";

export interface Portal {
  readonly app: Express;
  readonly prefix: string;
  readonly registry: Registry;
  /** Rejects unless a front answers, with its directory behind it. */
  readonly ping: () => Promise<void>;
  close(): Promise<void>;
}

const MAX_BODY = "64kb";
const ASSETS = fileURLToPath(new URL("assets", import.meta.url));

export function createPortal(options: PortalOptions): Portal {
  const site = new Site(options);
  const registry = new Registry();
  const ping = async (): Promise<void> =>
    void (await site.directory.anonymously((session) => session.read("", ["1.1"])));

  const routes = Router();
  routes.use(
    "/assets",
    express.static(ASSETS, { setHeaders: (response) => response.setHeader("Cache-Control", "no-cache") }),
  );
  routes.use(refuseCrossSiteWrites(site), express.urlencoded({ limit: MAX_BODY }));
  // Bodies of any other type are read only to hold them to the limit.
  routes.use(express.raw({ limit: MAX_BODY, type: () => true }));
  routes.use(loginRoutes(site), profileRoutes(site));

  const app = express();
  app.disable("x-powered-by").disable("etag");
  app.set(
    "trust proxy",
    options.trustedProxies.filter((proxy) => proxy !== "none"),
  );
  app.use(measureRequests(registry), securityHeaders(site));
  app.get([...new Set(["/healthz", site.path("/healthz")])], async (_request, response) => {
    await ping();
    response.type("text").send("ok\n");
  });
  app.use(site.prefix || "/", routes);
  app.use((_request, _response, next) => next(new Problem(404, "There is no page at this address.")));
  app.use(errorHandler(site, sendErrorPage));

  return { app, prefix: site.prefix, registry, ping, close: () => Promise.resolve() };
}
