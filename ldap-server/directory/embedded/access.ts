/** Who may read and write what. docs/operations.md states these rules for admins. */
import type { Settings } from "../../../dse/settings.js";
import type { Dn } from "../../../protocol/dn.js";
import type { MachineKind } from "../../../protocol/person.js";
import type { WriteRequest } from "../../../protocol/requests.js";
import { LdapError, ResultCode } from "../../../protocol/result.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { valueKey } from "../../../protocol/schema/matching-rules.js";
import { lineage } from "../../../protocol/schema/object-classes.js";
import { LOGIN_ATTRIBUTES } from "../account.js";
import { forbidden } from "../refusals.js";
import { indexTerm } from "./indexes.js";
import type { Store } from "./store.js";
import type { StoredEntry } from "./stored-entry.js";

/** A bound client. */
export class Actor {
  private knownAdmin?: boolean;

  constructor(
    readonly dn: Dn,
    private readonly findOutIfAdmin: () => boolean,
    readonly machine?: MachineKind,
  ) {}

  /** Looked up on first use, as most reads are allowed either way. */
  get isAdmin(): boolean {
    return (this.knownAdmin ??= this.findOutIfAdmin());
  }
}

/** Auxiliary classes that only make room for attributes which users may write anyway. */
const SELF_ADDABLE_CLASS = /^ldapPublicKey$/i;
/** For users who are no admins. Far above a profile with a photo, and low enough that none can slow the server. */
const MAX_VALUES_PER_WRITE = 200;
const MAX_VALUES_PER_ENTRY = 500;
const MAX_ENTRY_BYTES = 1024 * 1024;
/** What hosts and service accounts read besides: sudo rules, netgroups and mail aliases. */
const MACHINE_READABLE_CLASS = /^(sudoRole|nisNetgroup|nisMailAlias)$/i;
const readableTests = new WeakMap<Settings, (objectClass: string) => boolean>();

export function canRead(actor: Actor, entry: StoredEntry, settings: Settings): boolean {
  if (actor.dn.equals(entry.dn)) return true;
  let isReadable = readableTests.get(settings);
  if (isReadable === undefined) {
    const readable = new Set(settings.readableClasses.map((name) => name.toLowerCase()));
    const isListed = (name: string): boolean => readable.has(name.toLowerCase());
    isReadable = (name) => isListed(name) || lineage(name).some((each) => isListed(each.name));
    readableTests.set(settings, isReadable);
  }
  const classes = entry.attributes.find(({ name }) => name === "objectClass")?.values ?? [];
  if (classes.some((name) => isReadable(name.toString()))) return true;
  return (actor.machine && classes.some((name) => MACHINE_READABLE_CLASS.test(String(name)))) || actor.isAdmin;
}

export function checkMaySetPassword(actor: Actor, dn: Dn): void {
  if (actor.isAdmin) return;
  refuseServiceAccount(actor);
  if (!actor.dn.equals(dn)) throw forbidden("only admins may set another user's password");
}

function refuseServiceAccount({ machine }: Actor): void {
  if (machine === "service account") throw forbidden("a service account can only read");
}

export function checkMayWrite(actor: Actor, dn: Dn, request: WriteRequest, settings: Settings): void {
  if (actor.isAdmin) return;
  refuseServiceAccount(actor);
  if (request.type !== "modify" || !actor.dn.equals(dn)) throw forbidden("only admins may manage other entries");
  if (request.changes.reduce((sum, { values }) => sum + 1 + values.length, 0) > MAX_VALUES_PER_WRITE) {
    throw new LdapError(
      ResultCode.adminLimitExceeded,
      `a write can have at most ${MAX_VALUES_PER_WRITE} changes and values`,
    );
  }
  for (const { operation, name, values } of request.changes) {
    const { type } = describe(name);
    const addsHarmlessClass =
      type.key === "objectclass" && operation === "add" && values.every((one) => SELF_ADDABLE_CLASS.test(String(one)));
    const isListed = settings.selfWritable.some((allowed) => allowed.toLowerCase() === type.key);
    if (!isListed && !addsHarmlessClass && type.key !== "userpassword")
      throw forbidden(`you may not change ${type.name}`);
  }
}

/** Judges what a user's write has made of their entry. What was there before is not held against them. */
export function checkOwnEntry(store: Store, before: StoredEntry, after: StoredEntry): void {
  const [old, now] = [sizeOf(before), sizeOf(after)];
  if (now.values > Math.max(old.values, MAX_VALUES_PER_ENTRY) || now.bytes > Math.max(old.bytes, MAX_ENTRY_BYTES)) {
    throw new LdapError(
      ResultCode.adminLimitExceeded,
      `your entry can hold at most ${MAX_VALUES_PER_ENTRY} values and 1 MiB`,
    );
  }
  const held = loginNames(before);
  for (const [normal, name] of loginNames(after)) {
    const holders = held.has(normal)
      ? []
      : LOGIN_ATTRIBUTES.flatMap((login) => [...store.ids(indexTerm(login, normal))]);
    if (holders.some((id) => id !== after.id))
      throw new LdapError(ResultCode.constraintViolation, `that ${name} is already in use`);
  }
}

function sizeOf({ attributes }: StoredEntry): { values: number; bytes: number } {
  const all = attributes.flatMap(({ values }) => values);
  return { values: all.length, bytes: all.reduce((sum, value) => sum + value.length, 0) };
}

/** The normal form of each uid and mail value, under any option, and which of the two it is. */
function loginNames({ attributes }: StoredEntry): Map<string, string> {
  const logins = attributes
    .map(({ name, values }) => ({ type: describe(name).type, values }))
    .filter(({ type }) => LOGIN_ATTRIBUTES.includes(type.key));
  return new Map(
    logins.flatMap(({ type, values }) => values.map((value) => [valueKey(type, value), type.name] as const)),
  );
}
