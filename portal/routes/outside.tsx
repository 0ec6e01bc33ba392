/** Logging in with an outside provider. The portal only redirects: the front holds the secret and verifies the answer. */
import { Router } from "express";
import { loginIn } from "../../client/fernbind.js";
import { setCookie } from "../http/cookie.js";
import { callbackUrl, readTicket, setTicket } from "../http/departure.js";
import { parameter, segment } from "../http/form.js";
import { letFormLeave, safeNext } from "../http/security.js";
import { CodePage, EnrolFactorPage } from "../pages/factor.js";
import { sendPage } from "../pages/layout.js";
import { NotLinkedPage } from "../pages/outside.js";
import { beginFactor } from "../services/factor.js";
import { asLinkHolder } from "../services/links.js";
import type { Site } from "../site.js";
import { noticed } from "./notices.js";

/** A longer `next` URL would not fit in the ticket's cookie. */
const MAX_NEXT_LENGTH = 1800;

export function outsideRoutes(site: Site): Router {
  const router = Router();

  router.get("/login/:provider", async (request, response) => {
    const [provider, next = ""] = [
      segment(request, "provider").slice(0, 40),
      safeNext(site, request, parameter(request, "next")),
    ];
    const wanted = {
      provider,
      redirectUri: callbackUrl(site, request, provider),
      next: (next.length <= MAX_NEXT_LENGTH && next) || undefined,
    };
    const { url, ticket } = await site
      .directoryFor(request)
      .anonymously((session) => session.call("beginOutsideLogin", wanted));
    setTicket(site, response, ticket);
    response.redirect(303, url);
  });

  router.get("/login/:provider/callback", async (request, response) => {
    const [directory, askedAt] = [site.directoryFor(request), Date.now()];
    const back = {
      provider: segment(request, "provider"),
      ticket: readTicket(site, request),
      query: request.url.replace(/^[^?]*/, "").slice(0, 16_384),
    };
    const {
      outcome,
      login,
      challenge = "",
      missedGroups,
      ...arrival
    } = await asLinkHolder(directory, (session) => session.call("finishOutside", back));
    const [frame, next] = [{ site }, safeNext(site, request, arrival.next ?? "")];
    if (login) setCookie(site, response, loginIn(login, askedAt));
    setTicket(site, response);
    if (next) letFormLeave(response);
    if (outcome === "unlinked") return sendPage(response, <NotLinkedPage frame={frame} next={next} />, 403);
    if (outcome === "code") return sendPage(response, <CodePage frame={frame} challenge={challenge} next={next} />);
    if (outcome === "enrolment")
      return sendPage(
        response,
        <EnrolFactorPage frame={frame} enrolment={await beginFactor(directory, { challenge })} next={next} />,
      );
    if (outcome === "login") return response.redirect(303, next ?? site.path("/"));
    response.redirect(
      303,
      noticed(site, "/", outcome === "linked" ? "linked" : missedGroups ? "welcome-without-groups" : "welcome"),
    );
  });

  return router;
}
