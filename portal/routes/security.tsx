/** The pages about a second factor, logins and history: one's own, and for admins anyone's. */
import { Router } from "express";
import { setCookie } from "../http/cookie.js";
import { field, proofIn, segment } from "../http/form.js";
import { safeNext } from "../http/security.js";
import { userPath } from "../pages/admin-parts.js";
import { EnrolFactorPage, RecoveryCodesPage } from "../pages/factor.js";
import { sendPage } from "../pages/layout.js";
import { SecurityPage } from "../pages/security.js";
import { beginFactor, confirmFactor } from "../services/factor.js";
import { asPasswordHolder } from "../services/password.js";
import type { Site } from "../site.js";
import { noticed } from "./notices.js";
import { form, page, refusal, type View, type Visit } from "./page-route.js";

const userOf = ({ request }: Visit): string | undefined => segment(request, "user") || undefined;

function pathOf(visit: Visit): string {
  const user = userOf(visit);
  return `${user === undefined ? "" : userPath(user)}/security`;
}

const security: View = async (visit) => (
  <SecurityPage
    frame={visit.frame}
    history={await visit.acting.session.call("history", { user: userOf(visit) })}
    dn={visit.info.dn}
    path={pathOf(visit)}
    isOwn={userOf(visit) === undefined}
  />
);

export function securityRoutes(site: Site): Router {
  const router = Router();
  for (const path of ["/security", "/users/:user/security"]) {
    router.get(path, page(site, security));
    router.post(
      `${path}/end-login`,
      form(site, security, async (visit) => {
        const id = field(visit.request, "id");
        await visit.acting.session.call("endLogin", { id, user: userOf(visit) });
        if (id !== visit.info.tokenId) return noticed(site, pathOf(visit), "login-ended");
        setCookie(site, visit.response, undefined);
        return noticed(site, "/login", "logged-out");
      }),
    );
    router.post(
      `${path}/remove-factor`,
      form(site, security, async (visit) => {
        const [{ directory, credential }, user] = [visit.acting, userOf(visit)];
        await asPasswordHolder<unknown>(directory, credential.dn, proofIn(visit.request), (session) =>
          user === undefined ? session.call("removeFactor", {}) : session.call("resetFactor", { user }),
        );
        return noticed(site, pathOf(visit), "factor-removed");
      }),
    );
  }

  router.post(
    "/security/factor",
    form(site, security, async ({ frame, acting, info, request }) => {
      const enrolment = await beginFactor(acting.directory, { name: info.dn, password: field(request, "password") });
      return <EnrolFactorPage frame={frame} enrolment={enrolment} />;
    }),
  );

  // The challenge stands for the password here, as some users can have no login before this step.
  router.post("/factor/confirm", async (request, response) => {
    const [directory, who] = [site.directoryFor(request), { challenge: field(request, "challenge") }];
    const next = safeNext(site, request, field(request, "next"));
    try {
      const { recoveryCodes, login } = await confirmFactor(directory, who, field(request, "code"));
      setCookie(site, response, login);
      sendPage(
        response,
        <RecoveryCodesPage frame={{ site }} codes={recoveryCodes} next={next ?? site.path("/security")} />,
      );
    } catch (error) {
      const { message: text, status } = refusal(error);
      const frame = { site, message: { kind: "error", text } } as const;
      sendPage(
        response,
        <EnrolFactorPage frame={frame} enrolment={await beginFactor(directory, who)} next={next} />,
        status,
      );
    }
  });
  return router;
}
