/** The API for admins, about service accounts and hosts. */
import { z } from "zod";
import { addAccount, deleteAccount, listAccounts, rotateAccount } from "../../client/admin/accounts.js";
import { segment } from "../http/form.js";
import { teamFor, withPassword } from "../services/team.js";
import { code, loggedIn } from "./endpoint.js";
import { pageOf, paging } from "./paging.js";

const text = z.string();
const confirmed = z.strictObject({ password: text.describe("The admin's own password."), code });
const account = z.object({
  dn: text,
  name: text,
  kind: z.enum(["service account", "host"]),
  description: text.optional(),
});
const settings = z.object({
  url: text.optional(),
  dn: text,
  password: text,
  baseDn: text,
  userFilter: text.describe("%s is where the app puts the login name."),
  adminFilter: text,
  groupFilter: text,
});

export const SERVICE_ACCOUNT_ENDPOINTS = [
  loggedIn(
    "GET /accounts",
    { summary: "List service accounts and hosts", query: paging, answer: z.array(account), isPaged: true },
    async (context) => pageOf(context, "/accounts", await listAccounts(teamFor(context))),
  ),
  loggedIn(
    "POST /accounts",
    {
      summary: "Add a read-only service account",
      body: confirmed.extend({ name: text, description: text.optional() }),
      answer: settings,
      creates: true,
    },
    (context) =>
      withPassword(context, context.body, (team) => addAccount(team, context.body.name, context.body.description)),
  ),
  loggedIn(
    "POST /accounts/{account}/rotate",
    { summary: "Replace its password", body: confirmed, answer: settings },
    (context) =>
      withPassword(context, context.body, (team) => rotateAccount(team, segment(context.request, "account"))),
  ),
  loggedIn("DELETE /accounts/{account}", { summary: "Delete a service account or host" }, async (context) => {
    await deleteAccount(teamFor(context), segment(context.request, "account"));
  }),
];
