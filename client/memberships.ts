import { type Entry, escapeFilterValue, type Session } from "../../client/index.js";
import { shortName, uidOf } from "../../client/people.js";
import { Dn } from "../../protocol/dn.js";
import { unreadableEntry } from "../http/problem.js";

export interface Group {
  dn: string;
  name: string;
}

export function asGroups(dns: readonly string[]): Group[] {
  const distinct = new Map(dns.map((dn) => [Dn.tryParse(dn)?.key ?? dn, { dn, name: shortName(dn) }]));
  return [...distinct.values()].sort((left, right) => (left.name.toLowerCase() < right.name.toLowerCase() ? -1 : 1));
}

/** The DNs of the groups that list a user. */
async function listing(
  session: Session,
  suffixes: readonly string[],
  dn: string,
  uid: string | undefined,
): Promise<string[]> {
  const member = escapeFilterValue(dn);
  const byUid = uid === undefined ? "" : `(memberUid=${escapeFilterValue(uid)})`;
  const options = { filter: `(|(member=${member})(uniqueMember=${member})${byUid})`, attributes: ["1.1"] };
  return (await Promise.all(suffixes.map((suffix) => session.search(suffix, options)))).flat().map((group) => group.dn);
}

/** The groups that list a user, and those in the entry's memberOf: not every directory has or shows both. */
export async function groupsOf(session: Session, suffixes: readonly string[], user: Entry): Promise<Group[]> {
  return asGroups([...(await listing(session, suffixes, user.dn, uidOf(user))), ...user.getAll("memberOf")]);
}

/** The same along with the entry, in one round trip if the DN tells the uid, as it usually does. */
export async function readWithGroups(
  session: Session,
  suffixes: readonly string[],
  dn: string,
  attributes: readonly string[],
): Promise<{ entry: Entry; groups: Group[] }> {
  const guess = shortName(dn);
  const [entry, listed] = await Promise.all([
    session.read(dn, [...attributes, "uid", "memberOf"]),
    listing(session, suffixes, dn, guess),
  ]);
  if (entry === undefined) throw unreadableEntry();
  const groups =
    uidOf(entry) === guess
      ? asGroups([...listed, ...entry.getAll("memberOf")])
      : await groupsOf(session, suffixes, entry);
  return { entry, groups };
}
