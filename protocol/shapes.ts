/** The shapes that the requests and responses of Fernbind's own operations are made of. */
import { z } from "zod";
import { happening } from "./history.js";
import { DIRECTORY_KINDS } from "./person.js";

export const time = z.iso.datetime({ offset: true });
export const nothing = z.object({});
export const name = z.string().min(1).max(4096);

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
export const providers = z.array(z.object({ name: z.string(), label: z.string() })).default([]);
/** `next` is the portal's own, and comes back at the end. */
export const departure = z.strictObject({
  provider: name,
  redirectUri: z.url().max(1000),
  next: z.string().max(1800).optional(),
});
export const ticket = z.object({ url: z.string(), ticket: z.string() });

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
export const hostSetUp = z.object({
  ldapUrl: z.string(),
  base: z.string(),
  directory: z.enum(DIRECTORY_KINDS),
  certificate: z.string().optional(),
});
export type HostSetUp = z.infer<typeof hostSetUp>;

export const tokenReport = z.object({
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

export const code = z.string().max(100);
export const newToken = z.object({ dn: z.string(), token: z.string(), lifetime: z.int() });

export const linkKind = z.enum(["user", "host", "reset"]);
/** The scope is the parent's DN, or for a reset the user's unique ID. */
export const link = z.strictObject({ kind: linkKind, scope: name, token: name });
export const formText = z.string().max(4096).optional();

export type LinkKind = z.infer<typeof linkKind>;
export type Link = z.infer<typeof link>;
