/**
 * Fernbind's state as directory entries in standard schema (token rule 9); docs/protocol.md gives the format.
 * Each fact is an entry of its own, so two fronts that write at once never touch the same one.
 */
import { randomUUID } from "node:crypto";
import { z } from "zod";
import type { Dn } from "../../protocol/dn.js";
import { type Entry, entryOf, textOf, textsOf } from "../../protocol/entry.js";
import { equal, type Filter } from "../../protocol/filter.js";
import { happening } from "../../protocol/history.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import type { Clock } from "../clock.js";

const STATE_VERSION = 1;
const time = z.number().int();
const common = { owner: z.string(), id: z.string() };

/** How a user's account stood when a link was made by them or for them. */
const basis = z.object({ id: z.string(), orderedAt: time, seenCutoff: time, passwordChangedAt: time });

const storedEvent = happening.extend({
  id: z.string(),
  at: time,
  /** Set for a login, whose `id` is its token's ID. It tells whether the token is still valid, but cannot bind. */
  token: z
    .object({
      key: z.string(),
      orderedAt: time,
      expiresAt: time,
      passwordChangedAt: time,
      boundAt: time,
      via: z.string().optional(),
    })
    .optional(),
});
export type StoredEvent = z.infer<typeof storedEvent>;

const recordSchema = z.discriminatedUnion("kind", [
  // A cutoff ends what a user was issued before `notBefore`. "tokens" ends only tokens, "all" ends app passwords and
  // links too, and "password" is like "all" but also records that the password changed.
  z.object({
    ...common,
    kind: z.literal("cutoff"),
    ends: z.enum(["tokens", "all", "password"]),
    notBefore: time,
    // When the cutoff was made, if it is meant to end everything that existed then, however that is dated.
    sweptAt: time.optional(),
  }),
  z.object({ ...common, kind: z.literal("revoked"), issuedAt: time, expiresAt: time }),
  z.object({ ...common, kind: z.literal("used-link"), expiresAt: time }),
  z.object({
    ...common,
    kind: z.literal("link"),
    expiresAt: time,
    minter: basis.optional(),
    user: basis.optional(),
    /** The unique IDs of the groups that the newcomer joins. */
    groups: z.array(z.string()).optional(),
  }),
  // These three are kept for good: a name or a Unix number that has been someone's, and where to look for the next.
  z.object({ ...common, kind: z.literal("used-name") }),
  z.object({ ...common, kind: z.literal("used-number") }),
  z.object({ ...common, kind: z.literal("next-number"), number: z.number().int() }),
  // Of the second factor's records, only this one is owned by the user, so that a front which cannot read it refuses
  // the user's tokens.
  z.object({
    ...common,
    kind: z.literal("factor"),
    secret: z.string(),
    enrolledAt: time,
    recovery: z.array(z.string()),
  }),
  z.object({
    ...common,
    kind: z.literal("new-factor"),
    secret: z.string(),
    cutoff: time,
    passwordChangedAt: time,
    expiresAt: time,
  }),
  z.object({ ...common, kind: z.literal("used-code"), expiresAt: time.optional() }),
  z.object({ ...common, kind: z.literal("wrong-code"), expiresAt: time }),
  z.object({ ...common, kind: z.literal("factors-in-use") }),
  z.object({
    ...common,
    kind: z.literal("app"),
    name: z.string(),
    redirectUris: z.array(z.string()),
    logoutUris: z.array(z.string()),
    /** Unique IDs, so that a rename changes nothing and a new group of the same name inherits nothing. */
    groups: z.array(z.string()),
    directory: z.enum(["none", "read", "write"]),
    url: z.string(),
    /** A public app has none. */
    secretHash: z.string().optional(),
  }),
  // An outside identity has two records: one that only a single entry can claim, and one in that entry's list.
  z.object({ ...common, kind: z.literal("identity"), entryId: z.string() }),
  z.object({
    ...common,
    kind: z.literal("linked"),
    identity: z.string(),
    issuer: z.string(),
    shownAs: z.string(),
    /** It came with an invitation, so its user knows no password. */
    isOnlyWayIn: z.boolean().optional(),
    cutoff: time,
    passwordChangedAt: time,
  }),
  z.object({ ...common, kind: z.literal("used-grant"), expiresAt: time }),
  z.object({ ...common, kind: z.literal("signing-key"), sealed: z.string() }),
  z.object({ ...common, kind: z.literal("history"), events: z.array(storedEvent), expiresAt: time }),
  z.object({
    ...common,
    kind: z.literal("app-password"),
    name: z.string(),
    scope: z.enum(["read", "write"]),
    hash: z.string().regex(/^[0-9a-f]{64}$/),
    createdAt: time,
    passwordChangedAt: time,
    boundAt: time,
    expiresAt: time.optional(),
    lastUsedAt: time.optional(),
  }),
]);

export type StateRecord = z.infer<typeof recordSchema>;
export type AppPasswordRecord = Extract<StateRecord, { kind: "app-password" }>;
export type UsedLinkRecord = Extract<StateRecord, { kind: "used-link" }>;
export type LinkRecord = Extract<StateRecord, { kind: "link" }>;
export type FactorRecord = Extract<StateRecord, { kind: "factor" }>;
export type AppRecord = Extract<StateRecord, { kind: "app" }>;
export type LinkBasis = z.infer<typeof basis>;
export type CutoffRecord = Extract<StateRecord, { kind: "cutoff" }>;

export interface UserState {
  readonly records: readonly StateRecord[];
  /** The time of the latest cutoff of each kind. "password" also counts as "all", and "all" as "tokens". */
  readonly notBefore: Readonly<Record<CutoffRecord["ends"], number>>;
  /** The latest cutoff that was meant to end everything. */
  readonly sweep?: CutoffRecord;
  readonly revokedTokens: ReadonlySet<string>;
  readonly appPasswords: readonly AppPasswordRecord[];
  readonly factor?: FactorRecord;
}

export const NO_STATE: UserState = {
  records: [],
  notBefore: { tokens: 0, all: 0, password: 0 },
  revokedTokens: new Set(),
  appPasswords: [],
};

export function foldState(records: readonly StateRecord[]): UserState {
  if (records.length === 0) return NO_STATE;
  const latest = (ends: CutoffRecord["ends"], floor: number): number =>
    records.reduce(
      (max, one) => (one.kind === "cutoff" && one.ends === ends ? Math.max(max, one.notBefore) : max),
      floor,
    );
  const password = latest("password", 0);
  const all = latest("all", password);
  return {
    records,
    notBefore: { tokens: latest("tokens", all), all, password },
    sweep: records
      .filter((record) => record.kind === "cutoff")
      .filter(({ sweptAt }) => sweptAt !== undefined)
      .sort((left, right) => right.notBefore - left.notBefore)[0],
    revokedTokens: new Set(records.filter(({ kind }) => kind === "revoked").map(({ id }) => id)),
    appPasswords: records.filter((record) => record.kind === "app-password"),
    factor: records.find((record) => record.kind === "factor"),
  };
}

export function cutoffRecord(owner: string, ends: CutoffRecord["ends"], notBefore: number): CutoffRecord {
  return { kind: "cutoff", owner, id: randomUUID().replaceAll("-", ""), ends, notBefore };
}

/**
 * A cutoff that ends all that the user has now. It is dated after their cutoffs and app passwords, because a faster
 * clock may have dated those.
 */
export function sweepingCutoff(owner: string, ends: "all" | "password", state: UserState, clock: Clock): CutoffRecord {
  const latest = Math.max(state.notBefore.tokens, ...state.appPasswords.map(({ createdAt }) => createdAt));
  return { ...cutoffRecord(owner, ends, Math.max(clock.cut(), latest + 1)), sweptAt: clock.now() };
}

/** Marks an authorization code or a ticket as spent. Only the first `add` of it succeeds. */
export function usedGrantRecord(id: string, expiresAt: number): StateRecord {
  return { kind: "used-grant", owner: `grant.${id}`, id, expiresAt };
}

export function recordDn(record: StateRecord, base: Dn): Dn {
  return base.child("cn", `${record.kind}.${record.id}`);
}

/** The owner is stored as a second `cn` value, because OpenLDAP and 389-DS both index `cn` by default. */
export function ownerName(owner: string): string {
  return `owner.${owner}`;
}

export function ownerFilter(owner: string): Filter {
  return equal("cn", ownerName(owner));
}

/** The owners whose filter would find an entry. */
export function ownersOf(entry: Entry): string[] {
  return textsOf(entry, "cn").flatMap((name) => (name.startsWith("owner.") ? name.slice("owner.".length) : []));
}

export function recordText(record: StateRecord): string {
  return JSON.stringify({ version: STATE_VERSION, ...record });
}

export function recordEntry(record: StateRecord, base: Dn): Entry {
  return entryOf(recordDn(record, base).text, {
    objectClass: ["top", "applicationProcess"],
    cn: [`${record.kind}.${record.id}`, ownerName(record.owner)],
    description: recordText(record),
  });
}

export function tryReadRecord(entry: Entry): StateRecord | undefined {
  try {
    const parsed = JSON.parse(textOf(entry, "description") ?? "") as { version?: unknown };
    return parsed.version === STATE_VERSION ? recordSchema.parse(parsed) : undefined;
  } catch {
    return undefined;
  }
}

/** A record that can't be read may be a revocation, so it stops its owner's tokens. */
export function readRecord(entry: Entry): StateRecord {
  const record = tryReadRecord(entry);
  if (record !== undefined) return record;
  throw stateUnavailable(`${entry.dn} is damaged or from a newer version`);
}

export function stateUnavailable(reason: string): LdapError {
  return new LdapError(ResultCode.unavailable, "the token state cannot be read or written", { reason });
}
