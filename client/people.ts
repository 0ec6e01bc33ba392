/** Users and groups as the usual schemas have them, for the portal and the command line. */
import { Dn } from "../protocol/dn.js";
import { escapeFilterValue } from "../protocol/filter-text.js";
import { hasCode, LdapError, ResultCode } from "../protocol/result.js";
import type { Entry } from "./entry.js";
import type { Session } from "./session.js";

export const PEOPLE_FILTER =
  "(|(objectClass=person)(objectClass=posixAccount)(objectClass=account)(objectClass=nsPerson))";
export const GROUPS_FILTER = "(|(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)(objectClass=posixGroup))";
const LOCK_ATTRIBUTES = ["nsAccountLock", "pwdAccountLockedTime"];
export const SUMMARY_ATTRIBUTES = ["uid", "cn", "displayName", "mail", ...LOCK_ATTRIBUTES];
const LOCKED_FOR_GOOD = "000001010000Z";

export interface UserSummary {
  dn: string;
  uid: string | undefined;
  name: string;
  mail: string | undefined;
  locked: boolean;
}

/** The value of an entry's RDN. */
export function shortName(dn: string): string {
  return Dn.tryParse(dn)?.rdn[0]?.value ?? dn;
}

/** Of several uids, the one that names the entry. */
export function uidOf(entry: Entry): string | undefined {
  const uids = entry.getAll("uid");
  return (uids.length > 1 ? uids.find((uid) => uid === shortName(entry.dn)) : undefined) ?? uids[0];
}

export function summarise(entry: Entry): UserSummary {
  return {
    dn: entry.dn,
    uid: uidOf(entry),
    name: entry.get("displayName") ?? entry.get("cn") ?? shortName(entry.dn),
    mail: entry.get("mail"),
    locked: /^true$/i.test(entry.get("nsAccountLock") ?? "") || entry.get("pwdAccountLockedTime") !== undefined,
  };
}

/** By DN, or else by the first of `namingAttributes` that matches anything. It must match one entry. */
export async function findOne(
  session: Session,
  suffixes: readonly string[],
  wanted: { name: string; what: string; filter: string; namingAttributes: string[]; attributes: string[] },
): Promise<Entry> {
  const { name, what, filter, attributes } = wanted;
  let found = Dn.tryParse(name)?.rdns.length
    ? await session.search(name, { scope: "base", filter, attributes })
    : undefined;
  for (const attribute of found ? [] : wanted.namingAttributes) {
    const options = { filter: `(&${filter}(${attribute}=${escapeFilterValue(name)}))`, attributes };
    found = (await Promise.all(suffixes.map((suffix) => session.search(suffix, options)))).flat();
    if (found.length > 0) break;
  }
  if (found?.[0] && found.length === 1) return found[0];
  throw new LdapError(
    ResultCode.noSuchObject,
    found?.length ? `several ${what}s have that name` : `there is no such ${what}`,
  );
}

export function findUser(session: Session, suffixes: readonly string[], name: string): Promise<Entry> {
  const wanted = {
    what: "user",
    filter: `(|${PEOPLE_FILTER}(objectClass=simpleSecurityObject)(objectClass=nsAccount))`,
    namingAttributes: ["uid", "mail"],
    attributes: [...SUMMARY_ATTRIBUTES, "memberOf"],
  };
  return findOne(session, suffixes, { ...wanted, name });
}

/** With nsAccountLock where the directory knows it, and otherwise as OpenLDAP's password policy does. */
export async function lock(session: Session, dn: string): Promise<void> {
  try {
    await session.modify(dn, [{ operation: "replace", name: "nsAccountLock", values: "true" }]);
  } catch (error) {
    if (!hasCode(error, ResultCode.undefinedAttributeType)) throw error;
    await session.modify(dn, [{ operation: "replace", name: "pwdAccountLockedTime", values: LOCKED_FOR_GOOD }]);
  }
}

/** `user` must have been read with LOCK_ATTRIBUTES. */
export async function unlock(session: Session, user: Entry): Promise<void> {
  const held = LOCK_ATTRIBUTES.filter((name) => user.get(name) !== undefined);
  if (held.length > 0)
    await session.modify(
      user.dn,
      held.map((name) => ({ operation: "delete", name })),
    );
}

/** `group` must have been read with its objectClass. Doing what is already so is no error. */
export async function setMembership(
  session: Session,
  group: Entry,
  user: Pick<UserSummary, "dn" | "uid">,
  isMember: boolean,
): Promise<void> {
  const classes = group.getAll("objectClass").map((name) => name.toLowerCase());
  const lists = [
    { name: "member", values: user.dn, applies: classes.includes("groupofnames") },
    { name: "uniqueMember", values: user.dn, applies: classes.includes("groupofuniquenames") },
    { name: "memberUid", values: user.uid, applies: classes.includes("posixgroup") && user.uid !== undefined },
  ].filter(({ applies }) => applies);
  if (lists.length === 0) throw new LdapError(ResultCode.objectClassViolation, "that group cannot hold this user");
  // A group may be of two kinds at once: joining takes its first list, and leaving clears them all.
  for (const { name, values } of isMember ? lists.slice(0, 1) : lists) {
    await session
      .modify(group.dn, [{ operation: isMember ? "add" : "delete", name, values }])
      .catch((error: unknown) => {
        if (!hasCode(error, ResultCode.attributeOrValueExists, ResultCode.noSuchAttribute)) throw error;
      });
  }
}
