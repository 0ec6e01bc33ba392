/** Fernbind's own extended operations. Request and response values are JSON; times are ISO 8601. */
import { z } from "zod";
import { ACCOUNT_STATUSES } from "./account-status.js";
import { OIDC_OPERATIONS } from "./oidc.js";
import { operation } from "./operation.js";
import { LdapError, ResultCode } from "./result.js";
import {
  appPassword,
  code,
  departure,
  formText,
  history,
  hostSetUp,
  link,
  linkKind,
  MAX_STATUSES,
  name,
  newAppPassword,
  newToken,
  nothing,
  providers,
  sessionInfo,
  TASKS,
  ticket,
  time,
  tokenReport,
} from "./shapes.js";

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
