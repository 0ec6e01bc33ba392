/** Wires the portal together. It is stateless and holds no secret, so any number can run side by side. */
import { fileURLToPath } from "node:url";
import express, { type Express, type RequestHandler, Router } from "express";
import { apiRoutes, sendProblemDetails } from "./api/routes.js";
import { type MessageClasses, messageClassesOf } from "./http/message-classes.js";
import { Problem } from "./http/problem.js";
import { letAppLoginsLeave, refuseCrossSiteWrites, securityHeaders } from "./http/security.js";
import { appRoutes } from "./oidc/app-routes.js";
import { browserRoutes } from "./oidc/browser-routes.js";
import { accountRoutes } from "./routes/account.js";
import { appAdminRoutes } from "./routes/admin/apps.js";
import { groupRoutes } from "./routes/admin/groups.js";
import { serviceAccountRoutes } from "./routes/admin/service-accounts.js";
import { userRoutes } from "./routes/admin/users.js";
import { enrolRoutes } from "./routes/enrol.js";
import { errorHandler, sendErrorPage } from "./routes/errors.js";
import { forwardAuth } from "./routes/forward-auth.js";
import { loginRoutes } from "./routes/login.js";
import { outsideRoutes } from "./routes/outside.js";
import { securityRoutes } from "./routes/security.js";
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

const limit = "64kb";
const WARM_CONNECTIONS = 64;
const ASSETS = fileURLToPath(new URL("assets", import.meta.url));

const notFound: RequestHandler = (_request, _response, next) =>
  next(new Problem(404, "There is nothing at this address."));
/** Bodies of other types are read only to hold them to the limit. */
const otherBodies = express.raw({ limit, type: () => true });

/** `measure` sees every request first. */
export function createPortal(options: PortalOptions, measure?: RequestHandler): Portal {
  const site = new Site(options);
  const warm = site.client(WARM_CONNECTIONS);
  const ping = (): Promise<void> => site.directory.ping();

  const api = Router().use(
    refuseCrossSiteWrites(site),
    express.json({ limit, type: ["json", "+json"] }),
    otherBodies,
    apiRoutes(site),
  );
  const pages = Router();
  pages.use(
    "/assets",
    express.static(ASSETS, { setHeaders: (response) => response.setHeader("Cache-Control", "no-cache") }),
  );
  // These come from other sites by design.
  pages.use(appRoutes(site), browserRoutes(site));
  pages.use(refuseCrossSiteWrites(site), express.urlencoded({ limit }), otherBodies, letAppLoginsLeave(site));
  pages.use(
    loginRoutes(site),
    outsideRoutes(site),
    accountRoutes(site),
    securityRoutes(site),
    userRoutes(site),
    groupRoutes(site),
    appAdminRoutes(site),
    serviceAccountRoutes(site),
    enrolRoutes(site),
  );

  const app = express();
  app.disable("x-powered-by").disable("etag");
  app.set(
    "trust proxy",
    options.trustedProxies.filter((proxy) => proxy !== "none"),
  );
  if (measure) app.use(measure);
  // First, as it is asked before every request to a protected app, and by a proxy that has no use for the headers.
  const checks = forwardAuth(site, warm);
  app.all(site.path("/auth"), ...checks.nginx);
  app.use(site.path("/auth/forward"), ...checks.forward);
  app.use(securityHeaders(site));
  app.get([...new Set(["/healthz", site.path("/healthz")])], async (_request, response) => {
    await ping();
    response.type("text").send("ok\n");
  });
  app.use(site.path("/api"), Router().use("/v1", api), notFound, errorHandler(site, sendProblemDetails));
  app.use(site.prefix || "/", pages);
  app.use(notFound, errorHandler(site, sendErrorPage));

  return {
    app,
    prefix: site.prefix,
    messageClasses: messageClassesOf(app),
    ping,
    close: () => Promise.resolve(warm.close()),
  };
}
