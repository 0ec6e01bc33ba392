/** The admins' pages about groups. */
import { Router } from "express";
import { listAccounts } from "../../../client/admin/accounts.js";
import * as groups from "../../../client/admin/groups.js";
import { collect, PERSON, type Team } from "../../../client/admin/team.js";
import { keyOf } from "../../../client/memberships.js";
import { summarise } from "../../../client/people.js";
import { field, segment } from "../../http/form.js";
import { ConfirmPage, groupPath } from "../../pages/admin-parts.js";
import { GroupPage, GroupsPage } from "../../pages/groups.js";
import { MAX_LISTED_GROUPS, teamFor } from "../../services/team.js";
import type { Site } from "../../site.js";
import { noticed } from "../notices.js";
import { type Act, form, offering, page, type View, type Visit } from "../page-route.js";

/** The most suggestions of each kind of member. Any other name can still be typed. */
const MAX_SUGGESTIONS = 500;

const groupOf = ({ request }: Visit): string => segment(request, "group");

const list: View = async (visit) => {
  const { items, isCutShort } = await groups.listGroups(teamFor(visit), MAX_LISTED_GROUPS);
  return (
    <GroupsPage
      frame={await offering(visit, ["addGroup"])}
      found={{ items, isCutShort: isCutShort || items.length === MAX_LISTED_GROUPS }}
    />
  );
};

const group: View = async (visit) => {
  const details = await groups.showGroup(teamFor(visit), groupOf(visit));
  return (
    <GroupPage
      frame={await offering(visit, ["addGroup", "changeGroup"], details.dn)}
      group={details}
      suggestions={await suggestionsFor(teamFor(visit), details)}
    />
  );
};

const deletion: View = async (visit) => {
  const { dn, name } = await groups.groupToChange(teamFor(visit), groupOf(visit), "deleted");
  const consequence = "Its members stay, but lose whatever this group gave them. This cannot be undone.";
  return (
    <ConfirmPage
      frame={visit.frame}
      section="/groups"
      question={`Delete the group ${name}?`}
      consequence={consequence}
      button="Delete"
      back={groupPath(dn)}
    />
  );
};

async function suggestionsFor(
  team: Team,
  { dn, admin, members }: groups.GroupDetails,
): Promise<{ value: string; label: string }[]> {
  const found = await collect(
    team,
    { filter: PERSON.filter, attributes: ["uid", "cn", "displayName"] },
    MAX_SUGGESTIONS,
  );
  const all = found.items
    .map(summarise)
    .map((person) => ({ dn: person.dn, value: person.uid ?? person.dn, label: person.name }));
  if (!admin) {
    const others = team.info.nestedGroups ? (await groups.listGroups(team, MAX_SUGGESTIONS)).items : [];
    all.push(...others.map((each) => ({ dn: each.dn, value: `group:${each.name}`, label: "Group" })));
    const accounts = (await listAccounts(team)).items.slice(0, MAX_SUGGESTIONS);
    all.push(...accounts.map((each) => ({ dn: each.dn, value: `account:${each.name}`, label: each.kind })));
  }
  const taken = new Set([dn, ...members.map((member) => member.dn ?? member.name)].map(keyOf));
  return all
    .filter((each) => !taken.has(keyOf(each.dn)) && !taken.has(each.value))
    .map(({ value, label }) => ({ value, label }));
}

export function groupRoutes(site: Site): Router {
  const router = Router();
  const post = (path: string, view: View, act: Act): void => void router.post(`/groups${path}`, form(site, view, act));
  router.get("/groups", page(site, list));
  router.get("/groups/:group", page(site, group));
  router.get("/groups/:group/delete", page(site, deletion));

  post("", list, async (visit) => {
    const dn = await groups.addGroup(teamFor(visit), field(visit.request, "name"), field(visit.request, "description"));
    return noticed(site, groupPath(dn), "group-added");
  });
  post("/:group/rename", group, async (visit) => {
    const dn = await groups.renameGroup(teamFor(visit), groupOf(visit), field(visit.request, "name"));
    return noticed(site, groupPath(dn), "renamed");
  });
  post("/:group/delete", list, async (visit) => {
    await groups.deleteGroup(teamFor(visit), groupOf(visit));
    return noticed(site, "/groups", "deleted");
  });
  for (const [path, name, change] of [
    ["add-member", "member", groups.addMember],
    ["remove-member", "leaver", groups.removeMember],
  ] as const) {
    post(`/:group/${path}`, group, async (visit) => {
      await change(teamFor(visit), groupOf(visit), field(visit.request, name));
      return noticed(site, groupPath(groupOf(visit)), "members-changed");
    });
  }
  return router;
}
