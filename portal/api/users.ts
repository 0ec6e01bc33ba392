/** The API for admins, about people. A user is named by uid, mail address or DN. */
import { z } from "zod";
import { addMember, removeMember } from "../../client/admin/groups.js";
import { addUser, deleteUser, editUser, renameUser, showUser } from "../../client/admin/people.js";
import { findUsers } from "../../client/admin/search.js";
import type { Team } from "../../client/admin/team.js";
import { assignNumbers } from "../../client/admin/unix.js";
import { ACCOUNT_STATUSES } from "../../protocol/account-status.js";
import { segment } from "../http/form.js";
import { NUMBERS_PER_REQUEST, setLocked, signOut, teamFor } from "../services/team.js";
import { group, person } from "./account.js";
import { type Endpoint, loggedIn, type UserContext } from "./endpoint.js";
import { paging, sendablePage } from "./paging.js";

const text = z.string().optional();
const user = person.extend({
  locked: z.boolean().describe("Any status but active."),
  status: z.enum(ACCOUNT_STATUSES),
  admin: z.boolean(),
});
const edit = z.strictObject({
  name: text.describe("The full name."),
  givenName: text,
  familyName: text,
  mail: text,
  shell: text,
  endDate: text.describe("As in 2027-03-31. Access ends when that day begins, in UTC."),
});
const details = user.extend(edit.omit({ name: true, mail: true }).shape).extend({
  fullName: text,
  uidNumber: z.number().optional(),
  homeDirectory: text,
  groups: z.array(group.extend({ inherited: z.boolean() })),
});
const numbering = z.object({
  people: z.int(),
  groups: z.int(),
  skipped: z.array(z.object({ dn: z.string(), reason: z.string() })),
  isCutShort: z.boolean().describe("Some are left for another request."),
});

function change(
  route: string,
  summary: string,
  act: (team: Team, name: string, groupName: string) => Promise<unknown>,
): Endpoint {
  return loggedIn(route, { summary }, async (context) => {
    await act(teamFor(context), segment(context.request, "user"), segment(context.request, "group"));
  });
}

/** `act` resolves to the user's DN. */
async function changed(
  context: UserContext,
  act: (team: Team, name: string) => Promise<string>,
): ReturnType<typeof showUser> {
  const team = teamFor(context);
  return showUser(team, await act(team, segment(context.request, "user")));
}

export const USER_ENDPOINTS = [
  loggedIn(
    "GET /users",
    {
      summary: "Find users",
      query: paging.extend({ q: z.string().default("") }),
      answer: z.array(user),
      isPaged: true,
    },
    async (context) => {
      const { q: query, page, limit } = context.query;
      return sendablePage(context, "/users", await findUsers(teamFor(context), query, page, limit));
    },
  ),
  loggedIn(
    "POST /users",
    {
      summary: "Add a user, who then needs a reset link to choose a password",
      body: edit.extend({
        uid: z.string(),
        groups: z.array(z.string()).max(50).optional(),
        admin: z.boolean().optional(),
      }),
      answer: details,
      creates: true,
    },
    (context) => changed(context, (team) => addUser(team, context.body)),
  ),
  loggedIn("GET /users/{user}", { summary: "Read a user", answer: details }, (context) =>
    showUser(teamFor(context), segment(context.request, "user")),
  ),
  loggedIn(
    "PATCH /users/{user}",
    { summary: "Change a user; an empty text removes a value", body: edit, answer: details },
    (context) => changed(context, (team, name) => editUser(team, name, context.body)),
  ),
  loggedIn(
    "POST /users/{user}/rename",
    { summary: "Change a username", body: z.strictObject({ uid: z.string() }), answer: details },
    (context) => changed(context, (team, name) => renameUser(team, name, context.body.uid)),
  ),
  change("DELETE /users/{user}", "Delete a user", deleteUser),
  change("PUT /users/{user}/groups/{group}", "Add a user to a group", (team, name, to) =>
    addMember(team, to, `user:${name}`),
  ),
  change("DELETE /users/{user}/groups/{group}", "Take a user out of a group", (team, name, from) =>
    removeMember(team, from, `user:${name}`),
  ),
  change("PUT /users/{user}/lock", "Lock a user", (team, name) => setLocked(team, name, true)),
  change("DELETE /users/{user}/lock", "Unlock a user", (team, name) => setLocked(team, name, false)),
  change("DELETE /users/{user}/tokens", "Sign a user out everywhere", signOut),
  loggedIn(
    "POST /unix-numbers",
    { summary: "Give Unix numbers to users and groups without", answer: numbering },
    (context) => assignNumbers(teamFor(context), NUMBERS_PER_REQUEST),
  ),
];
