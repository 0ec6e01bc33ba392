import { Router } from "express";
import { readCookies, setCookie } from "../http/cookie.js";
import { field, parameter } from "../http/form.js";
import { asProblem, Problem } from "../http/problem.js";
import { safeNext } from "../http/security.js";
import { sendPage } from "../pages/layout.js";
import { LoginPage } from "../pages/login.js";
import { logIn, logOut } from "../services/login.js";
import type { Site } from "../site.js";
import { noticeOf } from "./notices.js";

export function loginRoutes(site: Site): Router {
  const router = Router();

  router.get("/login", (request, response) => {
    const next = safeNext(site, request, parameter(request, "next"));
    sendPage(response, <LoginPage frame={{ site, message: noticeOf(request) }} username="" next={next} />);
  });

  router.post("/login", async (request, response) => {
    const username = field(request, "username");
    const next = safeNext(site, request, field(request, "next") || parameter(request, "next"));
    try {
      setCookie(site, response, await logIn(site.directory, username, field(request, "password")));
      response.redirect(303, next ?? site.path("/"));
    } catch (error) {
      const problem = asProblem(error);
      if (problem === undefined || problem.code === "unavailable") throw error;
      const frame = { site, message: { kind: "error", text: problem.message } as const };
      sendPage(response, <LoginPage frame={frame} username={username} next={next} />, problem.status);
    }
  });

  router.post("/logout", async (request, response) => {
    // The cookie goes whatever happens next: the person may be about to leave a shared computer.
    setCookie(site, response, undefined);
    await logOut(site.directory, readCookies(site, request)).catch(() => {
      throw new Problem(
        503,
        "This browser is logged out, but the directory could not be told. A copy of the login would work until it expires.",
      );
    });
    response.redirect(303, site.path("/login", { notice: "logged-out" }));
  });

  return router;
}
