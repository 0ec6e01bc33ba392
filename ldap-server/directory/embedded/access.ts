/** Who may read and write what. docs/directory.md states these rules for admins. */
import type { Settings } from "../../../dse/settings.js";
import type { Dn } from "../../../protocol/dn.js";
import { anyOf, equal } from "../../../protocol/filter.js";
import { type Candidate, compileFilter, type Matcher } from "../../../protocol/matching.js";
import type { Change, WriteRequest } from "../../../protocol/requests.js";
import { LdapError, ResultCode } from "../../../protocol/result.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { LOGIN_ATTRIBUTES } from "../account.js";
import type { Store, StoredEntry } from "./store.js";

/** A bound client. */
export interface Actor {
  readonly dn: Dn;
  readonly isAdmin: boolean;
}

/** Auxiliary classes that only make room for attributes which users may write anyway. */
const SELF_ADDABLE_CLASS = /^ldapPublicKey$/i;
const readableMatchers = new WeakMap<Settings, Matcher>();

export function denied(message: string): LdapError {
  return new LdapError(ResultCode.insufficientAccessRights, message);
}

export function canRead(actor: Actor, entry: Candidate, settings: Settings): boolean {
  if (actor.isAdmin || actor.dn.equals(entry.dn)) return true;
  let isReadable = readableMatchers.get(settings);
  if (isReadable === undefined) {
    isReadable = compileFilter(anyOf(...settings.readableClasses.map((name) => equal("objectClass", name))));
    readableMatchers.set(settings, isReadable);
  }
  return isReadable(entry) === true;
}

export function checkMayWrite(actor: Actor, dn: Dn, request: WriteRequest, settings: Settings): void {
  if (actor.isAdmin) return;
  if (request.type !== "modify" || !actor.dn.equals(dn)) throw denied("only admins may manage other entries");
  for (const { operation, name, values } of request.changes) {
    const { type } = describe(name);
    const addsHarmlessClass =
      type.key === "objectclass" && operation === "add" && values.every((one) => SELF_ADDABLE_CLASS.test(String(one)));
    const isListed = settings.selfWritable.some((allowed) => allowed.toLowerCase() === type.key);
    if (!isListed && !addsHarmlessClass && type.key !== "userpassword") throw denied(`you may not change ${type.name}`);
  }
}

/** A user's own uid or mail must not be anyone else's login name. */
export function checkLoginNamesFree(store: Store, own: StoredEntry | undefined, changes: readonly Change[]): void {
  for (const { operation, name, values } of changes) {
    if (operation === "delete" || !LOGIN_ATTRIBUTES.includes(describe(name).type.key)) continue;
    for (const value of values.map(String)) {
      const isHeld = store.findBy(name, value).some(({ id }) => id === own?.id);
      const holders = LOGIN_ATTRIBUTES.flatMap((login) => store.findBy(login, value));
      if (!isHeld && holders.some(({ id }) => id !== own?.id)) {
        throw new LdapError(ResultCode.constraintViolation, `that ${describe(name).type.name} is already in use`);
      }
    }
  }
}
