/** The steps of OpenID Connect that a browser takes. */
import express, { type Request, type RequestHandler, Router } from "express";
import type { Session } from "../../client/index.js";
import { actByCookie } from "../http/acting.js";
import { readCookies, setCookie } from "../http/cookie.js";
import { dropTicket } from "../http/departure.js";
import { NotLoggedIn, Problem } from "../http/problem.js";
import { AUTHORIZE_PATH, letFormLeave, refuseCrossSiteWrites } from "../http/security.js";
import { AppLogoutPage, NotAdmittedPage } from "../pages/app-steps.js";
import { sendPage } from "../pages/layout.js";
import { noticed } from "../routes/notices.js";
import { logOut } from "../services/login.js";
import type { Site } from "../site.js";
import { issuerOf, parametersIn, queryOf } from "./parameters.js";

export const LOGOUT_PATH = "/oidc/logout";

export function browserRoutes(site: Site): Router {
  const router = Router();
  const form = express.urlencoded({ limit: "64kb" });

  /** As the user if the browser has a login, and otherwise anonymously. */
  async function ask<Value>(
    request: Request,
    work: (session: Session) => Promise<Value>,
  ): Promise<{ answer: Value; isLoggedIn: boolean }> {
    try {
      return { answer: await actByCookie(site, request, ({ session }) => work(session)), isLoggedIn: true };
    } catch (error) {
      if (!(error instanceof NotLoggedIn)) throw error;
      return { answer: await site.directoryFor(request).anonymously(work), isLoggedIn: false };
    }
  }

  // A POST from another site comes without the cookie, so it is redirected to a GET, which does carry it.
  for (const path of [AUTHORIZE_PATH, LOGOUT_PATH])
    router.post(path, form, (request, response) =>
      response.redirect(303, `${site.path(path)}?${String(queryOf(request))}`),
    );

  router.get(AUTHORIZE_PATH, async (request, response) => {
    const [issuer, query] = [issuerOf(site), queryOf(request)];
    const { answer } = await ask(request, (session) =>
      session.call("authorize", { issuer, parameters: parametersIn(query) }),
    );
    if (answer.next === "page") throw new Problem(400, answer.message);
    if (answer.next === "app") {
      if (answer.notice === undefined) return response.redirect(303, answer.url);
      return sendPage(response, <NotAdmittedPage frame={{ site }} notice={answer.notice} back={answer.url} />, 403);
    }
    for (const name of ["prompt", "max_age"]) query.delete(name);
    query.set("login_after", String(answer.after));
    const next = `${site.path(AUTHORIZE_PATH)}?${String(query)}`;
    response.redirect(303, site.path("/login", { next, username: query.get("login_hint")?.slice(0, 256) }));
  });

  /** Only an app that shows the ID token of this very login may end it without a question. */
  const logout =
    (isConfirmed: boolean): RequestHandler =>
    async (request, response) => {
      const query = queryOf(request);
      const { answer, isLoggedIn } = await ask(request, (session) =>
        session.call("checkLogout", { parameters: parametersIn(query) }),
      );
      if (!isConfirmed && (answer.problem || (isLoggedIn && !answer.isForThisLogin))) {
        letFormLeave(response);
        const frame = {
          site,
          message: answer.problem ? ({ kind: "error", text: answer.problem } as const) : undefined,
        };
        return sendPage(
          response,
          <AppLogoutPage frame={frame} action={site.path(`${LOGOUT_PATH}/confirm`)} held={[...query]} />,
          answer.problem ? 400 : 200,
        );
      }
      if (isLoggedIn || isConfirmed) {
        setCookie(site, response, undefined);
        dropTicket(site, response);
        await logOut(site.directoryFor(request), readCookies(site, request));
      }
      response.redirect(303, answer.returnTo ?? noticed(site, "/login", "logged-out"));
    };
  router.get(LOGOUT_PATH, logout(false));
  return router.post(`${LOGOUT_PATH}/confirm`, refuseCrossSiteWrites(site), form, logout(true));
}
