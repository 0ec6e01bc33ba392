/** Users and groups as the usual schemas have them, for the portal and the command line. */
import { type AccountStatus, STATUS_ATTRIBUTES } from "../protocol/account-status.js";
import { Dn } from "../protocol/dn.js";
import { escapeFilterValue } from "../protocol/filter-text.js";
import { namingAttributesOf } from "../protocol/person.js";
import { hasCode, LdapError, ResultCode } from "../protocol/result.js";
import { statusesOf } from "./admin/status.js";
import type { Entry } from "./entry.js";
import type { Session } from "./session.js";

export const PEOPLE_FILTER =
  "(|(objectClass=person)(objectClass=posixAccount)(objectClass=account)(objectClass=nsPerson))";
export const GROUPS_FILTER = "(|(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)(objectClass=posixGroup))";
export const SUMMARY_ATTRIBUTES = ["uid", "cn", "displayName", "mail", ...STATUS_ATTRIBUTES];

export interface Person {
  dn: string;
  uid: string | undefined;
  name: string;
  mail: string | undefined;
}

export interface UserSummary extends Person {
  status: AccountStatus;
  /** Any status but active. */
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

export async function withStatuses(session: Session, entries: readonly Entry[]): Promise<UserSummary[]> {
  const statuses = await statusesOf(session, entries);
  return entries.map((entry, index) => {
    const status = statuses[index] ?? "active";
    return { ...summarise(entry), status, locked: status !== "active" };
  });
}

export function summarise(entry: Entry): Person {
  return {
    dn: entry.dn,
    uid: uidOf(entry),
    name: entry.get("displayName") ?? entry.get("cn") ?? shortName(entry.dn),
    mail: entry.get("mail"),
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
    namingAttributes: namingAttributesOf(name),
    attributes: [...SUMMARY_ATTRIBUTES, "memberOf"],
  };
  return findOne(session, suffixes, { ...wanted, name });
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
