/** Every page, and OpenID Connect's endpoints, in the order in which they are tried. */
import { fileURLToPath } from "node:url";
import express, { Router } from "express";
import { formBodies } from "../http/bodies.js";
import { letAppLoginsLeave, refuseCrossSiteWrites } from "../http/security.js";
import { appRoutes } from "../oidc/app-routes.js";
import { browserRoutes } from "../oidc/browser-routes.js";
import type { Site } from "../site.js";
import { accountRoutes } from "./account.js";
import { appAdminRoutes } from "./admin/apps.js";
import { groupRoutes } from "./admin/groups.js";
import { serviceAccountRoutes } from "./admin/service-accounts.js";
import { userRoutes } from "./admin/users.js";
import { enrolRoutes } from "./enrol.js";
import { loginRoutes } from "./login.js";
import { outsideRoutes } from "./outside.js";
import { securityRoutes } from "./security.js";

const ASSETS = fileURLToPath(new URL("../assets", import.meta.url));

export function pageRouter(site: Site): Router {
  const pages = Router();
  pages.use(
    "/assets",
    express.static(ASSETS, { setHeaders: (response) => response.setHeader("Cache-Control", "no-cache") }),
  );
  // OpenID Connect's requests come from other sites by design, so they go before the cross-site check.
  pages.use(appRoutes(site), browserRoutes(site));
  pages.use(refuseCrossSiteWrites(site), formBodies, letAppLoginsLeave(site));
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
  return pages;
}
