/** The API for admins, about groups. A group is named by cn or DN. */
import { z } from "zod";
import * as groups from "../../client/admin/groups.js";
import { segment } from "../http/form.js";
import { MAX_LISTED_GROUPS, teamFor } from "../services/team.js";
import { group } from "./account.js";
import { type Endpoint, loggedIn } from "./endpoint.js";
import { pageOf, paging } from "./paging.js";

const named = z.strictObject({ name: z.string() });
const details = group.extend({
  description: z.string().optional(),
  gidNumber: z.number().optional(),
  admin: z.boolean().describe("Its direct members are the admins."),
  members: z.array(
    z.object({ kind: z.enum(["user", "group", "account"]), name: z.string(), dn: z.string().optional() }),
  ),
  memberOf: z.array(group),
});

function membership(method: string, summary: string, change: typeof groups.addMember): Endpoint {
  return loggedIn(`${method} /groups/{group}/members/{member}`, { summary }, (context) =>
    change(teamFor(context), segment(context.request, "group"), segment(context.request, "member")),
  );
}

export const GROUP_ENDPOINTS = [
  loggedIn(
    "GET /groups",
    { summary: "List the first 1,000 groups", query: paging, answer: z.array(group), isPaged: true },
    async (context) => {
      const { items, isCutShort } = await groups.listGroups(teamFor(context), MAX_LISTED_GROUPS + 1);
      return pageOf(context, "/groups", {
        items: items.slice(0, MAX_LISTED_GROUPS),
        isCutShort: isCutShort || items.length > MAX_LISTED_GROUPS,
      });
    },
  ),
  loggedIn(
    "POST /groups",
    {
      summary: "Add an empty group",
      body: named.extend({ description: z.string().optional() }),
      answer: details,
      creates: true,
    },
    async (context) => {
      const [team, { name, description }] = [teamFor(context), context.body];
      return groups.showGroup(team, await groups.addGroup(team, name, description));
    },
  ),
  loggedIn("GET /groups/{group}", { summary: "Read a group and its members", answer: details }, (context) =>
    groups.showGroup(teamFor(context), segment(context.request, "group")),
  ),
  loggedIn(
    "POST /groups/{group}/rename",
    { summary: "Rename a group", body: named, answer: details },
    async (context) => {
      const team = teamFor(context);
      return groups.showGroup(
        team,
        await groups.renameGroup(team, segment(context.request, "group"), context.body.name),
      );
    },
  ),
  loggedIn("DELETE /groups/{group}", { summary: "Delete a group" }, async (context) => {
    await groups.deleteGroup(teamFor(context), segment(context.request, "group"));
  }),
  membership(
    "PUT",
    "Add a user, group, service account or host; a name may start with user:, group: or account:",
    groups.addMember,
  ),
  membership("DELETE", "Take a member out of a group", groups.removeMember),
];
