/** Fernbind's own extended operations. Request and response values are JSON; times are ISO 8601. */
import { z } from "zod";
import { ACCOUNT_STATUSES } from "./account-status.js";
import { happening } from "./history.js";
import { OIDC_OPERATIONS } from "./oidc.js";
import { operation } from "./operation.js";
import { DIRECTORY_KINDS } from "./person.js";
import { LdapError, ResultCode } from "./result.js";

const time = z.iso.datetime({ offset: true });
const nothing = z.object({});
const name = z.string().min(1).max(4096);

export const MAX_STATUSES = 100;

/** What a directory may or may not allow. `useLinks` is the front's own to do, and all but the first are for admins. */
export const TASKS = [
  "keepSshKeys",
  "addPerson",
  "editPerson",
  "setPassword",
  "lock",
  "addGroup",
  "changeGroup",
  "addAccount",
  "addHost",
  "useLinks",
] as const;
export type Task = (typeof TASKS)[number];

/** The outside providers that users may log in with. */
const providers = z.array(z.object({ name: z.string(), label: z.string() })).default([]);
/** `next` is the portal's own, and comes back at the end. */
const departure = z.strictObject({
  provider: name,
  redirectUri: z.url().max(1000),
  next: z.string().max(1800).optional(),
});
const ticket = z.object({ url: z.string(), ticket: z.string() });

export const sessionInfo = z.object({
  dn: z.string(),
  kind: z.enum(["root", "password", "token", "app-password", "delegated"]),
  /** The entry's unique ID, which no rename changes. */
  id: z.string().optional(),
  admin: z.boolean(),
  canWrite: z.boolean(),
  tokenId: z.string().optional(),
  issuedAt: time.optional(),
  expiresAt: time.optional(),
  /** The attributes that users are meant to edit in their own entry. */
  editable: z.array(z.string()),
  suffixes: z.array(z.string()),
  peopleBase: z.string(),
  adminGroup: z.string(),
  // The defaults stand for a front of version 0.1, which does not send these.
  directory: z.enum(DIRECTORY_KINDS).default("OpenLDAP"),
  /** A host or a service account. */
  machine: z.boolean().default(false),
  providers,
  /** The user has a second factor. */
  factor: z.boolean().default(false),
  /** The groups whose members must have one. */
  factorGroups: z.array(z.string()).default([]),
  nestedGroups: z.boolean().default(false),
  unixAccounts: z.boolean().default(false),
  /** New people should be Unix accounts where their name allows it, or the directory would not show them. */
  prefersUnix: z.boolean().default(false),
  shadowExpiry: z.boolean().default(false),
  ldapUrl: z.string().optional(),
  /** The front's own service account on an upstream. */
  frontAccount: z.string().optional(),
});

/** What a host needs to know to use the directory. The certificate is given only if it is self-signed. */
const hostSetUp = z.object({
  ldapUrl: z.string(),
  base: z.string(),
  directory: z.enum(DIRECTORY_KINDS),
  certificate: z.string().optional(),
});
export type HostSetUp = z.infer<typeof hostSetUp>;

const tokenReport = z.object({
  valid: z.boolean(),
  reason: z.string().optional(),
  dn: z.string().optional(),
  tokenId: z.string().optional(),
  issuedAt: time.optional(),
  expiresAt: time.optional(),
});

export const newAppPassword = z.strictObject({
  name: z
    .string()
    .trim()
    .regex(/^\P{Cc}{1,64}$/u, "must be 1 to 64 characters on one line"),
  scope: z.enum(["read", "write"]).default("read"),
  expiresAt: time.optional(),
});

export const appPassword = z.object({
  id: z.string(),
  name: z.string(),
  scope: z.enum(["read", "write"]),
  createdAt: time,
  expiresAt: time.optional(),
  lastUsedAt: time.optional(),
});

export const history = z.object({
  dn: z.string(),
  factor: z.object({ enrolledAt: time, recoveryCodesLeft: z.int() }).optional(),
  isRecorded: z.boolean().describe("Whether this front records logins and events."),
  logins: z.array(
    happening.pick({ address: true, browser: true }).extend({
      id: z.string(),
      issuedAt: time,
      expiresAt: time,
      isCurrent: z.boolean(),
      provider: z.string().optional(),
    }),
  ),
  events: z.array(happening.extend({ at: time })),
});

const code = z.string().max(100);
const newToken = z.object({ dn: z.string(), token: z.string(), lifetime: z.int() });

const linkKind = z.enum(["user", "host", "reset"]);
/** The scope is the parent's DN, or for a reset the user's unique ID. */
export const link = z.strictObject({ kind: linkKind, scope: name, token: name });
const formText = z.string().max(4096).optional();

export type LinkKind = z.infer<typeof linkKind>;
export type Link = z.infer<typeof link>;

export const OWN_OPERATIONS = {
  ...OIDC_OPERATIONS,
  session: operation(1, nothing, sessionInfo),
  revokeToken: operation(2, z.strictObject({ token: name.optional() }), nothing),
  revokeUser: operation(3, z.strictObject({ user: name }), z.object({ dn: z.string() })),
  inspectToken: operation(4, z.strictObject({ token: name }), tokenReport),
  createAppPassword: operation(5, newAppPassword, appPassword.extend({ password: z.string() })),
  listAppPasswords: operation(6, nothing, z.array(appPassword)),
  revokeAppPassword: operation(7, z.strictObject({ id: name }), nothing),
  mintLink: operation(
    8,
    z.strictObject({
      kind: linkKind,
      parent: name.optional(),
      user: name.optional(),
      lifetime: z.int().positive().optional().describe("In seconds."),
      groups: z.array(name).max(50).optional().describe("The DNs of groups that the newcomer joins."),
    }),
    z.object({ ...link.shape, id: z.string(), target: z.string(), expiresAt: time, portalUrl: z.string() }),
  ),
  inspectLink: operation(9, link, z.object({ target: z.string(), expiresAt: time })),
  redeemLink: operation(
    10,
    link.extend({ username: formText, name: formText, mail: formText, password: formText }),
    z.object({
      dn: z.string(),
      password: z.string().optional(),
      hostSetUp: hostSetUp.optional(),
      missedGroups: z.int().optional().describe("How many of the invitation's groups could not be joined."),
    }),
  ),
  serviceToken: operation(
    11,
    z.strictObject({ service: name }),
    z.object({
      oauth_consumer_key: z.string(),
      oauth_consumer_secret: z.string(),
      service_entry: z.string(),
      expiresAt: time,
    }),
  ),
  logout: operation(12, z.strictObject({ token: name }), z.object({ revoked: z.boolean() })),
  loginHelp: operation(
    15,
    nothing,
    z.object({
      forgotPassword: z.string(),
      providers,
      minimumPasswordLength: z.int(),
      refusesCommonPasswords: z.boolean(),
      hasOwnRules: z.boolean().describe("An upstream's password policy applies too."),
    }),
  ),
  health: operation(16, nothing, nothing),
  abilities: operation(
    17,
    z.strictObject({
      profile: z.boolean().optional(),
      tasks: z.array(z.enum(TASKS)).max(TASKS.length).default([]),
      target: name.optional(),
    }),
    z.object({ editable: z.array(z.string()).optional(), refused: z.array(z.enum(TASKS)) }),
  ),
  answerChallenge: operation(18, z.strictObject({ challenge: name, code }), newToken),
  beginFactor: operation(
    19,
    z.strictObject({ challenge: name.optional() }),
    z.object({ secret: z.string(), uri: z.string(), challenge: z.string() }),
  ),
  confirmFactor: operation(
    20,
    z.strictObject({ challenge: name.optional(), code }),
    z.object({ recoveryCodes: z.array(z.string()), login: newToken.optional() }),
  ),
  removeFactor: operation(21, nothing, nothing),
  resetFactor: operation(22, z.strictObject({ user: name }), z.object({ dn: z.string() })),
  history: operation(23, z.strictObject({ user: name.optional() }), history),
  endLogin: operation(24, z.strictObject({ id: name, user: name.optional() }), nothing),
  beginOutsideLogin: operation(
    35,
    departure.extend({ invitation: link.extend({ username: formText, name: formText, mail: formText }).optional() }),
    ticket,
  ),
  beginLink: operation(36, departure, ticket),
  finishOutside: operation(
    37,
    z.strictObject({ provider: name, ticket: z.string().max(8192), query: z.string().max(16_384) }),
    z.object({
      next: z.string().optional(),
      outcome: z.enum(["login", "welcome", "linked", "unlinked", "code", "enrolment"]),
      login: newToken.optional(),
      challenge: z.string().optional(),
      missedGroups: z.int().optional(),
    }),
  ),
  listIdentities: operation(
    38,
    nothing,
    z.array(z.object({ name: z.string(), label: z.string(), linkedAs: z.string().optional() })),
  ),
  unlinkIdentity: operation(39, z.strictObject({ provider: name }), nothing),
  revokeEverything: operation(13, nothing, z.object({ appPasswords: z.int() })),
  accountStatus: operation(
    14,
    z.strictObject({ users: z.array(name).max(MAX_STATUSES) }),
    z.array(z.enum(ACCOUNT_STATUSES).nullable()),
  ),
};

export type OwnOperation = keyof typeof OWN_OPERATIONS;
export type OwnInput<Name extends OwnOperation> = z.input<(typeof OWN_OPERATIONS)[Name]["request"]>;
export type OwnRequest<Name extends OwnOperation> = z.output<(typeof OWN_OPERATIONS)[Name]["request"]>;
export type OwnResponse<Name extends OwnOperation> = z.output<(typeof OWN_OPERATIONS)[Name]["response"]>;

export function isoTime(milliseconds: number): string;
export function isoTime(milliseconds: number | undefined): string | undefined;
export function isoTime(milliseconds: number | undefined): string | undefined {
  return milliseconds === undefined ? undefined : new Date(milliseconds).toISOString();
}

/** Names the first field that is wrong, and never its value. */
export function describeInvalid({ issues: [issue] }: z.ZodError): string {
  return [issue?.path.join("."), issue?.message].filter(Boolean).join(": ");
}

/** No value is the same as `{}`. */
export function decodeJson<Schema extends z.ZodType>(schema: Schema, value: Buffer | undefined): z.output<Schema> {
  let json: unknown;
  try {
    json = value?.length ? JSON.parse(value.toString()) : {};
  } catch {
    throw new LdapError(ResultCode.protocolError, "the value is not JSON");
  }
  const parsed = schema.safeParse(json);
  if (!parsed.success) throw new LdapError(ResultCode.protocolError, describeInvalid(parsed.error));
  return parsed.data;
}
