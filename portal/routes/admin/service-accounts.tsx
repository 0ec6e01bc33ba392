/** The admins' pages about service accounts and hosts. */
import { Router } from "express";
import * as accounts from "../../../client/admin/accounts.js";
import type { Team } from "../../../client/admin/team.js";
import { assignNumbers } from "../../../client/admin/unix.js";
import { field, proofIn, segment } from "../../http/form.js";
import { ConfirmPage } from "../../pages/admin-parts.js";
import { CurrentPassword } from "../../pages/parts.js";
import { AccountSettingsPage, AccountsPage, NumberingPage } from "../../pages/service-accounts.js";
import { NUMBERS_PER_REQUEST, teamFor, withPassword } from "../../services/team.js";
import type { Site } from "../../site.js";
import { noticed } from "../notices.js";
import { type Act, form, offering, page, type View, type Visit } from "../page-route.js";

const PLACE = { section: "/accounts", back: "/accounts" };

const accountOf = ({ request }: Visit): string => segment(request, "account");

const list: View = async (visit) => (
  <AccountsPage
    frame={await offering(visit, ["addAccount", "addPerson", "useLinks"])}
    found={await accounts.listAccounts(teamFor(visit))}
    adminDn={visit.info.dn}
  />
);

const rotation: View = async (visit) => {
  const { name, kind } = await accounts.findAccount(teamFor(visit), accountOf(visit));
  const consequence = `The old password stops working at once, so this ${kind} can look nobody up until it has the new one.`;
  return (
    <ConfirmPage
      frame={visit.frame}
      {...PLACE}
      question={`Give ${name} a new password?`}
      consequence={consequence}
      button="Replace the password"
    >
      <CurrentPassword label="Your password" name="password" dn={visit.info.dn} />
    </ConfirmPage>
  );
};

const deletion: View = async (visit) => {
  const { name, kind } = await accounts.findAccount(teamFor(visit), accountOf(visit));
  const consequence = `This ${kind} can then look nobody up. This cannot be undone.`;
  return (
    <ConfirmPage
      frame={visit.frame}
      {...PLACE}
      question={`Delete ${name}?`}
      consequence={consequence}
      button="Delete"
    />
  );
};

function showingSettings(work: (team: Team, visit: Visit) => Promise<accounts.AccountSettings>): Act {
  return async (visit) => {
    const settings = await withPassword(visit, proofIn(visit.request), (team) => work(team, visit));
    return <AccountSettingsPage frame={visit.frame} settings={settings} />;
  };
}

export function serviceAccountRoutes(site: Site): Router {
  const add = showingSettings((team, { request }) => accounts.addAccount(team, field(request, "name").trim()));
  const rotate = showingSettings((team, visit) => accounts.rotateAccount(team, accountOf(visit)));
  const remove: Act = async (visit) => {
    await accounts.deleteAccount(teamFor(visit), accountOf(visit));
    return noticed(site, "/accounts", "deleted");
  };
  const number: Act = async (visit) => (
    <NumberingPage frame={visit.frame} report={await assignNumbers(teamFor(visit), NUMBERS_PER_REQUEST)} />
  );

  const router = Router();
  router
    .route("/accounts")
    .get(page(site, list))
    .post(form(site, list, add));
  router
    .route("/accounts/:account/rotate")
    .get(page(site, rotation))
    .post(form(site, rotation, rotate));
  router
    .route("/accounts/:account/delete")
    .get(page(site, deletion))
    .post(form(site, list, remove));
  return router.post("/unix-numbers", form(site, list, number));
}
