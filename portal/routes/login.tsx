/** Logging in and out, and the way in for a user whose password must be changed first. */
import { type Request, Router } from "express";
import { readCookies, setCookie } from "../http/cookie.js";
import { dropTicket } from "../http/departure.js";
import { field, fields, parameter, proofIn } from "../http/form.js";
import { asProblem, FactorProblem, NotLoggedIn, Problem } from "../http/problem.js";
import { safeNext } from "../http/security.js";
import { CodePage, EnrolFactorPage } from "../pages/factor.js";
import { sendPage } from "../pages/layout.js";
import { LoginPage } from "../pages/login.js";
import { ExpiredPasswordPage } from "../pages/password.js";
import { beginFactor } from "../services/factor.js";
import { answerChallenge, ExpiredPassword, logIn, loginHelp, logOut } from "../services/login.js";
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
        username={parameter(request, "username")}
        next={nextOf(request)}
        help={await loginHelp(site.directory)}
      />,
    );
  });

  router.post("/login", async (request, response) => {
    const [username, next] = [field(request, "username"), nextOf(request)];
    try {
      setCookie(site, response, await logIn(site.directoryFor(request), username, proofIn(request)));
      response.redirect(303, next ?? site.path("/"));
    } catch (error) {
      const { message: text, status } = refusal(error);
      if (error instanceof ExpiredPassword)
        return response.redirect(
          303,
          site.path("/password/expired", { username, next, factor: error.needsCode ? "yes" : undefined }),
        );
      const { need, challenge } = error instanceof FactorProblem ? error.demand : {};
      if (challenge && need === "code")
        return sendPage(response, <CodePage frame={{ site }} challenge={challenge} next={next} />);
      if (challenge) {
        const enrolment = await beginFactor(site.directoryFor(request), { challenge });
        const message = { kind: "info", text: "Your account needs a second factor before you can log in." } as const;
        return sendPage(response, <EnrolFactorPage frame={{ site, message }} enrolment={enrolment} next={next} />);
      }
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

  router.post("/login/code", async (request, response) => {
    const [challenge, next] = [field(request, "challenge"), nextOf(request)];
    try {
      setCookie(site, response, await answerChallenge(site.directoryFor(request), challenge, field(request, "code")));
      response.redirect(303, next ?? site.path("/"));
    } catch (error) {
      if (asProblem(error) instanceof NotLoggedIn)
        return response.redirect(303, site.path("/login", { notice: "expired", next }));
      const { message: text, status } = refusal(error);
      sendPage(
        response,
        <CodePage frame={{ site, message: { kind: "error", text } }} challenge={challenge} next={next} />,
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
        needsCode={parameter(request, "factor") !== ""}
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
        code: field(request, "code"),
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
          needsCode={error instanceof FactorProblem || fields(request, "code").length > 0}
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
    dropTicket(site, response);
    await logOut(site.directoryFor(request), readCookies(site, request)).catch(() => {
      const rest = "A copy of the login would work until it expires.";
      throw new Problem(503, `This browser is logged out, but the directory could not be told. ${rest}`);
    });
    response.redirect(303, noticed(site, "/login", "logged-out"));
  });

  return router;
}
