import { type Entry, escapeFilterValue, type Session } from "../../client/index.js";
import { shortName, uidOf } from "../../client/people.js";
import { Dn } from "../../protocol/dn.js";

export interface Group {
  dn: string;
  name: string;
}

export function asGroups(dns: readonly string[]): Group[] {
  const distinct = new Map(dns.map((dn) => [Dn.tryParse(dn)?.key ?? dn, { dn, name: shortName(dn) }]));
  return [...distinct.values()].sort((left, right) => (left.name.toLowerCase() < right.name.toLowerCase() ? -1 : 1));
}

/** The groups that list a user, and those in the entry's memberOf: not every directory has or shows both. */
export async function groupsOf(session: Session, suffixes: readonly string[], user: Entry): Promise<Group[]> {
  const [dn, uid] = [escapeFilterValue(user.dn), uidOf(user)];
  const byUid = uid === undefined ? "" : `(memberUid=${escapeFilterValue(uid)})`;
  const options = { filter: `(|(member=${dn})(uniqueMember=${dn})${byUid})`, attributes: ["1.1"] };
  const listing = await Promise.all(suffixes.map((suffix) => session.search(suffix, options)));
  return asGroups([...listing.flat().map((group) => group.dn), ...user.getAll("memberOf")]);
}
