/** The API for the second factor, logins and history, one's own and for admins anyone's. */
import { z } from "zod";
import { history } from "../../protocol/shapes.js";
import { actAs, personOf } from "../http/acting.js";
import { readCredentials } from "../http/authorization.js";
import { segment } from "../http/form.js";
import { beginFactor, confirmFactor, type Enroller } from "../services/factor.js";
import { asPasswordHolder } from "../services/password.js";
import { withPassword } from "../services/team.js";
import { newLogin, restarted } from "./account.js";
import { anyone, code, type Context, loggedIn } from "./endpoint.js";

const proof = z.strictObject({ password: z.string(), code });
const enroller = z.strictObject({
  password: z.string(),
  username: z
    .string()
    .max(4096)
    .optional()
    .describe("In place of a login, for a user who can have none until they enrol."),
});

async function enrollerIn({ site, request, body }: Context<z.infer<typeof enroller>>): Promise<Enroller> {
  const name = body.username ?? (await actAs(site.directoryFor(request), readCredentials(site, request), personOf)).dn;
  return { name, password: body.password };
}

export const SECURITY_ENDPOINTS = [
  {
    ...anyone(
      "POST /me/totp",
      {
        summary: "Begin to set up a second factor",
        body: enroller,
        answer: z.object({ secret: z.string(), uri: z.string() }),
      },
      async (context) => beginFactor(context.site.directoryFor(context.request), await enrollerIn(context)),
    ),
    needsLogin: true,
  },
  {
    ...anyone(
      "POST /me/totp/confirm",
      {
        summary: "Confirm it with a code, which ends all logins, and get a new one",
        body: enroller.extend({ code: z.string().max(100) }),
        answer: newLogin.extend({ recoveryCodes: z.array(z.string()) }),
      },
      async (context) => {
        const { recoveryCodes, login } = await confirmFactor(
          context.site.directoryFor(context.request),
          await enrollerIn(context),
          context.body.code,
        );
        return { ...restarted(context, login), recoveryCodes };
      },
    ),
    needsLogin: true,
  },
  loggedIn(
    "DELETE /me/totp",
    { summary: "Remove the second factor; needs the password and a code", body: proof },
    async ({ acting, body }) => {
      await asPasswordHolder(acting.directory, acting.credential.dn, body, (session) =>
        session.call("removeFactor", {}),
      );
    },
  ),
  loggedIn(
    "GET /me/history",
    { summary: "Read the own logins, events and second factor", answer: history },
    ({ acting }) => acting.session.call("history", {}),
  ),
  loggedIn("DELETE /me/logins/{id}", { summary: "End one of the own logins" }, async ({ acting, request }) => {
    await acting.session.call("endLogin", { id: segment(request, "id") });
  }),

  loggedIn(
    "GET /users/{user}/history",
    { summary: "Read a user's logins, events and second factor", answer: history },
    ({ acting, request }) => acting.session.call("history", { user: segment(request, "user") }),
  ),
  loggedIn(
    "DELETE /users/{user}/logins/{id}",
    { summary: "End one of a user's logins" },
    async ({ acting, request }) => {
      await acting.session.call("endLogin", { user: segment(request, "user"), id: segment(request, "id") });
    },
  ),
  loggedIn(
    "DELETE /users/{user}/totp",
    { summary: "Remove a user's second factor; needs the admin's password", body: proof },
    async (context) => {
      await withPassword(context, context.body, ({ session }) =>
        session.call("resetFactor", { user: segment(context.request, "user") }),
      );
    },
  ),
];
