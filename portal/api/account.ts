/** The API for one's own login and account. */
import { z } from "zod";
import { type Credential, hasCode, type Login, ResultCode } from "../../client/index.js";
import { appPassword, newAppPassword, sessionInfo } from "../../protocol/shapes.js";
import { readCredentials } from "../http/authorization.js";
import { encodeCredential, readCookies, setCookie } from "../http/cookie.js";
import { segment } from "../http/form.js";
import { NotLoggedIn } from "../http/problem.js";
import { createAppPassword, listAppPasswords, revokeAppPassword } from "../services/app-passwords.js";
import { logIn } from "../services/login.js";
import { changeExpiredPassword, changePassword } from "../services/password.js";
import { readProfile, updateProfile } from "../services/profile.js";
import { addSshKey, listSshKeys, removeSshKey } from "../services/ssh-keys.js";
import { anyone, code, type Context, loggedIn } from "./endpoint.js";

export const group = z.object({ dn: z.string(), name: z.string() });
export const person = z.object({
  dn: z.string(),
  uid: z.string().optional(),
  name: z.string(),
  mail: z.string().optional(),
});

const login = z.object({
  dn: z.string(),
  token: z.string().describe("For an LDAP bind, or for Basic with a login name."),
  bearer: z.string().describe("For Authorization: Bearer."),
  expiresAt: z.iso.datetime(),
});
/** The fields are missing if the password was set, but logging in with it failed. */
export const newLogin = login.partial();
const profile = person.extend({
  admin: z.boolean(),
  groups: z.array(group),
  attributes: z.record(z.string(), z.array(z.string())),
  editable: z.array(z.string()),
});
const sshKey = z.object({
  id: z.string(),
  type: z.string(),
  comment: z.string(),
  fingerprint: z.string().optional(),
  line: z.string(),
});
const passwords = z.strictObject({ oldPassword: z.string(), newPassword: z.string(), code });
const tokenInfo = sessionInfo.pick({
  dn: true,
  kind: true,
  canWrite: true,
  tokenId: true,
  issuedAt: true,
  expiresAt: true,
});

function started({ site, response }: Context, fresh: Login): z.infer<typeof login> {
  setCookie(site, response, fresh);
  return {
    dn: fresh.dn,
    token: fresh.token,
    bearer: encodeCredential(fresh),
    expiresAt: fresh.expiresAt.toISOString(),
  };
}

export function restarted(context: Context, fresh: Login | undefined): z.infer<typeof newLogin> {
  return fresh ? started(context, fresh) : {};
}

function dropCookieOf(credential: Credential, { site, request, response }: Context): void {
  if (readCookies(site, request).some(({ token }) => token === credential.token)) setCookie(site, response, undefined);
}

async function logOutOfApi(context: Context): Promise<void> {
  const credentials = readCredentials(context.site, context.request);
  for (const credential of credentials) {
    try {
      await context.site.directoryFor(context.request).logout(credential);
      return dropCookieOf(credential, context);
    } catch (error) {
      if (!hasCode(error, ResultCode.invalidCredentials)) throw error;
    }
  }
  throw new NotLoggedIn(credentials.length > 0);
}

export const ACCOUNT_ENDPOINTS = [
  anyone(
    "POST /login",
    {
      summary: "Trade a password for a token",
      body: z.strictObject({ username: z.string(), password: z.string(), code }),
      answer: login,
    },
    async (context) =>
      started(context, await logIn(context.site.directoryFor(context.request), context.body.username, context.body)),
  ),
  {
    // `loggedIn` would bind first, but logout must work for a token that no longer binds, as after a rename.
    ...anyone("POST /logout", { summary: "Revoke the token or app password in use" }, logOutOfApi),
    needsLogin: true,
  },
  loggedIn(
    "GET /token",
    { summary: "Describe the token or app password in use", answer: tokenInfo, servesMachines: true },
    ({ info }) => Promise.resolve(info),
  ),
  loggedIn("DELETE /me/tokens", { summary: "Sign out everywhere" }, async (context) => {
    await context.acting.session.revokeAll();
    dropCookieOf(context.acting.credential, context);
  }),

  loggedIn("GET /me", { summary: "Read the own profile", answer: profile }, ({ acting, info }) =>
    readProfile(acting, info),
  ),
  loggedIn(
    "PATCH /me",
    {
      summary: "Replace editable attributes; null removes one",
      body: z.record(z.string(), z.union([z.string(), z.array(z.string()), z.null()])),
      answer: profile,
    },
    async ({ acting, info, body }) => {
      await updateProfile(
        acting,
        info,
        Object.fromEntries(Object.entries(body).map(([name, value]) => [name, [value ?? []].flat()])),
      );
      return readProfile(acting, info);
    },
  ),

  loggedIn(
    "POST /me/password",
    { summary: "Change the password, which ends all tokens, and get a new one", body: passwords, answer: newLogin },
    async (context) => restarted(context, await changePassword(context.acting, context.body)),
  ),
  anyone(
    "POST /expired-password",
    {
      summary: "Change a password that has expired or was reset",
      body: passwords.extend({ username: z.string() }),
      answer: newLogin,
    },
    async (context) =>
      restarted(
        context,
        await changeExpiredPassword(context.site.directoryFor(context.request), context.body.username, context.body),
      ),
  ),

  loggedIn("GET /me/ssh-keys", { summary: "List SSH keys", answer: z.array(sshKey) }, ({ acting, info }) =>
    listSshKeys(acting, info),
  ),
  loggedIn(
    "POST /me/ssh-keys",
    { summary: "Add an SSH key", body: z.strictObject({ key: z.string() }), answer: sshKey, creates: true },
    ({ acting, info, body }) => addSshKey(acting, info, body.key),
  ),
  loggedIn("DELETE /me/ssh-keys/{id}", { summary: "Remove an SSH key" }, ({ acting, info, request }) =>
    removeSshKey(acting, info, segment(request, "id")),
  ),

  loggedIn("GET /me/app-passwords", { summary: "List app passwords", answer: z.array(appPassword) }, ({ acting }) =>
    listAppPasswords(acting),
  ),
  loggedIn(
    "POST /me/app-passwords",
    {
      summary: "Create an app password; needs the user's password",
      body: newAppPassword.extend({ password: z.string(), code }),
      answer: appPassword.extend({ password: z.string() }),
      creates: true,
    },
    ({ acting, body: { password, code: given, ...wanted } }) =>
      createAppPassword(acting, { password, code: given }, wanted),
  ),
  loggedIn("DELETE /me/app-passwords/{id}", { summary: "Revoke an app password" }, ({ acting, request }) =>
    revokeAppPassword(acting, segment(request, "id")),
  ),
];
