/** Finds the groups that an entry is in, on any directory. */
import { Dn } from "../protocol/dn.js";
import { escapeFilterValue } from "../protocol/filter-text.js";
import { listingTerms, MAX_GROUP_DEPTH, type Member } from "../protocol/group.js";
import { hasCode, LdapError, ResultCode } from "../protocol/result.js";
import type { Entry } from "./entry.js";
import { shortName, uidOf } from "./people.js";
import type { Session, SessionInfo } from "./session.js";

export interface Group {
  dn: string;
  name: string;
}

/** As much of the session's description as is the same for every user. */
export type Layout = Pick<SessionInfo, "suffixes" | "directory" | "nestedGroups">;

/** How many members one search asks about. */
const BATCH = 100;
/** A filter can have 5,000 terms, and each exclusion takes two. */
const MAX_EXCLUDED = 2000;

export const keyOf = (dn: string): string => Dn.tryParse(dn)?.key ?? dn;

export function asGroups(dns: readonly string[]): Group[] {
  const distinct = new Map(dns.map((dn) => [keyOf(dn), { dn, name: shortName(dn) }]));
  return [...distinct.values()].sort((left, right) => (left.name.toLowerCase() < right.name.toLowerCase() ? -1 : 1));
}

/** The groups that list any of `members` themselves. */
export async function listing(session: Session, { suffixes }: Layout, members: readonly Member[]): Promise<string[]> {
  const terms = members.map(listingTerms);
  const found: string[] = [];
  for (let start = 0; start < terms.length; start += BATCH) {
    const filter = `(|${terms.slice(start, start + BATCH).join("")})`;
    found.push(...(await Promise.all(suffixes.map((suffix) => allMatches(session, suffix, filter)))).flat());
  }
  return found;
}

/** Past the server's size limit, it asks again for those that it has not seen yet. */
async function allMatches(session: Session, base: string, filter: string): Promise<string[]> {
  const isLimit = (error: unknown): boolean => hasCode(error, ResultCode.sizeLimitExceeded);
  const atOnce = await session.search(base, { filter, attributes: ["1.1"] }).catch((error: unknown) => {
    if (!isLimit(error)) throw error;
  });
  if (atOnce) return atOnce.map(({ dn }) => dn);
  const found = new Set<string>();
  for (let before = -1; found.size > before && found.size <= MAX_EXCLUDED;) {
    before = found.size;
    const unseen = [...found].map((dn) => `(!(entryDN=${escapeFilterValue(dn)}))`).join("");
    try {
      for await (const { dn } of session.entries(base, { filter: `(&${filter}${unseen})`, attributes: ["1.1"] }))
        found.add(dn);
      // Where entryDN is hidden, such a filter matches nothing, not even what lay past the limit.
      if (found.size > before) return [...found];
    } catch (error) {
      if (!isLimit(error)) throw error;
    }
  }
  throw new LdapError(
    ResultCode.sizeLimitExceeded,
    "this account is in more groups than the directory will list; an admin must raise its size limit",
  );
}

/** The groups that these are in, directly or not, apart from those in `known`. */
export async function groupsAbove(
  session: Session,
  layout: Layout,
  dns: readonly string[],
  known = dns,
): Promise<string[]> {
  const seen = new Set(known.map(keyOf));
  const found: string[] = [];
  for (let [level, depth] = [dns, 1]; level.length > 0 && depth < MAX_GROUP_DEPTH; depth++) {
    const parents = await listing(
      session,
      layout,
      level.map((dn) => ({ dn })),
    );
    level = parents.filter((dn) => !seen.has(keyOf(dn)) && seen.add(keyOf(dn)));
    found.push(...level);
  }
  return found;
}

/** From the groups that list an entry and from its memberOf, as not every directory has or shows both. */
export async function allGroups(session: Session, layout: Layout, entry: Entry, listed: string[]): Promise<Group[]> {
  const told = entry.getAll("memberOf");
  const known = [...listed, ...told];
  if (!layout.nestedGroups) return asGroups(known);
  // The embedded directory's memberOf has done this for all but POSIX groups.
  const done = new Set(layout.directory === "embedded" ? told.map(keyOf) : []);
  const open = listed.filter((dn) => !done.has(keyOf(dn)));
  return asGroups([
    ...known,
    ...(await groupsAbove(session, layout, open, layout.directory === "embedded" ? known : listed)),
  ]);
}

/** In one round trip if the DN tells the uid, as it usually does. Undefined if the entry cannot be read. */
export async function readWithGroups(
  session: Session,
  layout: Layout,
  dn: string,
  attributes: readonly string[],
): Promise<{ entry: Entry; groups: Group[] } | undefined> {
  const guess = shortName(dn);
  const [entry, guessed] = await Promise.all([
    session.read(dn, [...new Set([...attributes, "uid", "memberOf"])]),
    listing(session, layout, [{ dn, uid: guess }]),
  ]);
  if (entry === undefined) return undefined;
  const listed =
    uidOf(entry) === guess ? guessed : await listing(session, layout, [{ dn: entry.dn, uid: uidOf(entry) }]);
  return { entry, groups: await allGroups(session, layout, entry, listed) };
}
