/** OpenID Connect between portal and front: the portal passes requests on, and the front decides and signs. */
import { z } from "zod";
import { operation } from "./operation.js";

export const SCOPES = ["openid", "profile", "email", "groups", "directory"] as const;
export const ACCESS_TOKEN_PREFIX = "fbat_";

/** Stands before the ID of a group that is gone. It admits nobody, so that the app does not open to everyone. */
export const DELETED_GROUP = "deleted:";

const text = z.string().max(4096);
const nothing = z.object({});
const uris = z.array(z.string().max(1000)).max(20);
/** As they came. A name that came twice has two values. */
const parameters = z.record(z.string().max(100), z.array(z.string().max(8192)).max(10));
export type Parameters = z.infer<typeof parameters>;

/** RFC 6749, sections 4.1.2.1 and 5.2. */
const refusal = z.object({ error: z.string(), error_description: z.string() });
export type Refusal = z.infer<typeof refusal>;

export const appDetails = z.strictObject({
  name: z
    .string()
    .trim()
    .regex(/^\P{Cc}{1,64}$/u, "must be 1 to 64 characters on one line"),
  redirectUris: uris.min(1, "give at least one"),
  logoutUris: uris.describe("Where the browser may be sent after a logout, beside the redirect URIs."),
  groups: z.array(text).max(50).describe("Only their members may log in; none means everyone."),
  directory: z.enum(["none", "read", "write"]).describe("What its access tokens may do as a bind password."),
  url: z.string().max(1000).describe("Where the profile page links to; by default the first redirect URI's origin."),
});
export const newApp = appDetails
  .partial()
  .required({ name: true, redirectUris: true })
  .extend({ public: z.boolean().optional() });
export const app = z.object({ ...appDetails.shape, redirectUris: uris, client_id: z.string(), public: z.boolean() });
export const appWithSecret = app.extend({ client_secret: z.string().optional() });
export type App = z.infer<typeof appWithSecret>;

export const OIDC_OPERATIONS = {
  listApps: operation(25, nothing, z.array(app)),
  myApps: operation(26, nothing, z.array(z.object({ name: z.string(), url: z.string() }))),
  addApp: operation(27, newApp, appWithSecret),
  editApp: operation(28, appDetails.partial().extend({ app: text, rotate: z.boolean().optional() }), appWithSecret),
  removeApp: operation(29, z.strictObject({ app: text }), app),
  authorize: operation(
    30,
    z.strictObject({ issuer: text, parameters }),
    z.discriminatedUnion("next", [
      z.object({ next: z.literal("page"), message: z.string() }),
      z.object({ next: z.literal("login"), after: z.number().optional() }),
      z.object({ next: z.literal("app"), url: z.string(), notice: z.string().optional() }),
    ]),
  ),
  exchangeCode: operation(
    31,
    z.strictObject({ parameters }),
    z.union([
      z.object({
        access_token: z.string(),
        token_type: z.literal("Bearer"),
        expires_in: z.int(),
        scope: z.string(),
        id_token: z.string(),
      }),
      refusal,
    ]),
  ),
  userInfo: operation(32, z.strictObject({ token: text }), z.record(z.string(), z.unknown())),
  signingKeys: operation(33, nothing, z.object({ keys: z.array(z.record(z.string(), z.string())) })),
  checkLogout: operation(
    34,
    z.strictObject({ parameters }),
    z.object({ problem: z.string().optional(), returnTo: z.string().optional(), isForThisLogin: z.boolean() }),
  ),
};
