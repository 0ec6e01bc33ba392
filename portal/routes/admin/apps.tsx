/** The admins' pages about OpenID Connect apps. */
import { type Request, Router } from "express";
import { addApp, editApp, showApp } from "../../../client/admin/apps.js";
import { listGroups } from "../../../client/admin/groups.js";
import type { Team } from "../../../client/admin/team.js";
import type { Group } from "../../../client/memberships.js";
import { appDetails } from "../../../protocol/oidc.js";
import { describeInvalid, type OwnInput } from "../../../protocol/own-operations.js";
import { field, fields, proofIn, segment } from "../../http/form.js";
import { Problem, sentence } from "../../http/problem.js";
import { ConfirmPage } from "../../pages/admin-parts.js";
import { AppPage, appPath, AppSecretPage, AppsPage } from "../../pages/apps.js";
import type { Frame } from "../../pages/layout.js";
import { CurrentPassword } from "../../pages/parts.js";
import { MAX_LISTED_GROUPS, teamFor, withPassword } from "../../services/team.js";
import type { Site } from "../../site.js";
import { noticed } from "../notices.js";
import { type Act, form, page, type View, type Visit } from "../page-route.js";

const appOf = ({ request }: Visit): string => segment(request, "app");
const asAdmin = <Value,>(visit: Visit, work: (team: Team) => Promise<Value>): Promise<Value> =>
  withPassword(visit, proofIn(visit.request), work);

function detailsIn(request: Request): OwnInput<"addApp"> {
  const words = (name: string): string[] => field(request, name).split(/\s+/).filter(Boolean);
  const parsed = appDetails.safeParse({
    name: field(request, "name"),
    url: field(request, "url").trim(),
    redirectUris: words("redirectUris"),
    logoutUris: words("logoutUris"),
    groups: fields(request, "group"),
    directory: field(request, "directory") || "none",
  });
  if (!parsed.success) throw new Problem(422, sentence(describeInvalid(parsed.error)));
  return parsed.data;
}

async function formFor(visit: Visit): Promise<{ frame: Frame; dn: string; groups: Group[]; chosen?: string[] }> {
  const { frame, info, request } = visit;
  const { items: groups } = await listGroups(teamFor(visit), MAX_LISTED_GROUPS);
  return { frame, dn: info.dn, groups, chosen: request.method === "POST" ? fields(request, "group") : undefined };
}

const list: View = async (visit) => (
  <AppsPage {...await formFor(visit)} apps={await visit.acting.session.call("listApps", {})} />
);
const one: View = async (visit) => (
  <AppPage {...await formFor(visit)} app={await showApp(teamFor(visit), appOf(visit))} />
);

const asking =
  (question: (name: string) => string, consequence: string, button: string): View =>
  async (visit) => {
    const app = await showApp(teamFor(visit), appOf(visit));
    return (
      <ConfirmPage
        frame={visit.frame}
        section="/apps"
        back={appPath(app)}
        question={question(app.name)}
        consequence={consequence}
        button={button}
      >
        <CurrentPassword label="Your password" name="password" dn={visit.info.dn} />
      </ConfirmPage>
    );
  };

export function appAdminRoutes(site: Site): Router {
  const router = Router();
  const route = (path: string, view: View, act: Act): void =>
    void router
      .route(path)
      .get(page(site, view))
      .post(form(site, view, act));

  route("/apps", list, async (visit) => {
    const wanted = { ...detailsIn(visit.request), public: field(visit.request, "kind") === "public" };
    return <AppSecretPage frame={visit.frame} app={await asAdmin(visit, (team) => addApp(team, wanted))} />;
  });
  route("/apps/:app", one, async (visit) => {
    const wanted = { ...detailsIn(visit.request), app: appOf(visit) };
    return noticed(site, appPath(await asAdmin(visit, (team) => editApp(team, wanted))), "person-saved");
  });
  const rotation = asking(
    (name) => `Give ${name} a new secret?`,
    "The old one stops working at once, so nobody can log in to the app until it has the new one.",
    "Replace the secret",
  );
  route("/apps/:app/rotate", rotation, async (visit) => (
    <AppSecretPage
      frame={visit.frame}
      app={await asAdmin(visit, (team) => editApp(team, { app: appOf(visit), rotate: true }))}
    />
  ));
  const removal = asking(
    (name) => `Remove ${name}?`,
    "Nobody can log in to it any more, and its access tokens end. This cannot be undone.",
    "Remove",
  );
  route("/apps/:app/remove", removal, async (visit) => {
    await asAdmin(visit, ({ session }) => session.call("removeApp", { app: appOf(visit) }));
    return noticed(site, "/apps", "deleted");
  });
  return router;
}
