/** Logging in and out, and the way in for a user whose password must be changed first. */
import { type Request, Router } from "express";
import { readCookies, setCookie } from "../http/cookie.js";
import { field, parameter } from "../http/form.js";
import { Problem } from "../http/problem.js";
import { safeNext } from "../http/security.js";
import { sendPage } from "../pages/layout.js";
import { LoginPage } from "../pages/login.js";
import { ExpiredPasswordPage } from "../pages/password.js";
import { logIn, loginHelp, logOut, PASSWORD_EXPIRED } from "../services/login.js";
import { changeExpiredPassword, confirmed } from "../services/password.js";
import type { Site } from "../site.js";
import { noticed, noticeOf } from "./notices.js";
import { refusal } from "./page-route.js";

export function loginRoutes(site: Site): Router {
  const router = Router();
  const nextOf = (request: Request): string | undefined =>
    safeNext(site, request, field(request, "next") || parameter(request, "next"));

  router.get("/login", async (request, response) => {
    sendPage(
      response,
      <LoginPage
        frame={{ site, message: noticeOf(request) }}
        username=""
        next={nextOf(request)}
        help={await loginHelp(site.directory)}
      />,
    );
  });

  router.post("/login", async (request, response) => {
    const [username, next] = [field(request, "username"), nextOf(request)];
    try {
      setCookie(site, response, await logIn(site.directoryFor(request), username, field(request, "password")));
      response.redirect(303, next ?? site.path("/"));
    } catch (error) {
      const { code, message: text, status } = refusal(error);
      if (code === PASSWORD_EXPIRED) return response.redirect(303, site.path("/password/expired", { username, next }));
      sendPage(
        response,
        <LoginPage
          frame={{ site, message: { kind: "error", text } }}
          username={username}
          next={next}
          help={await loginHelp(site.directory)}
        />,
        status,
      );
    }
  });

  router.get("/password/expired", async (request, response) => {
    sendPage(
      response,
      <ExpiredPasswordPage
        frame={{ site }}
        username={parameter(request, "username")}
        next={nextOf(request)}
        help={await loginHelp(site.directory)}
      />,
    );
  });

  router.post("/password/expired", async (request, response) => {
    const [username, next] = [field(request, "username").trim(), nextOf(request)];
    try {
      const newPassword = confirmed(field(request, "newPassword"), field(request, "confirmation"));
      const login = await changeExpiredPassword(site.directoryFor(request), username, {
        oldPassword: field(request, "oldPassword"),
        newPassword,
      });
      setCookie(site, response, login);
      response.redirect(
        303,
        login ? (next ?? noticed(site, "/", "password-changed")) : noticed(site, "/login", "password-set"),
      );
    } catch (error) {
      const { message: text, status } = refusal(error);
      sendPage(
        response,
        <ExpiredPasswordPage
          frame={{ site, message: { kind: "error", text } }}
          username={username}
          next={next}
          help={await loginHelp(site.directory)}
        />,
        status,
      );
    }
  });

  router.post("/logout", async (request, response) => {
    // The cookie goes whatever happens next: the person may be about to leave a shared computer.
    setCookie(site, response, undefined);
    await logOut(site.directoryFor(request), readCookies(site, request)).catch(() => {
      const rest = "A copy of the login would work until it expires.";
      throw new Problem(503, `This browser is logged out, but the directory could not be told. ${rest}`);
    });
    response.redirect(303, noticed(site, "/login", "logged-out"));
  });

  return router;
}
