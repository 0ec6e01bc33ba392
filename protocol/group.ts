/** How the usual kinds of group list their members. */

import { escapeFilterValue } from "./filter-text.js";

export const GROUP_FILTER = "(|(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)(objectClass=posixGroup))";

/** How many groups a membership may pass through. It bounds circles too. */
export const MAX_GROUP_DEPTH = 10;

export interface Member {
  readonly dn: string;
  readonly uid?: string;
}

/** The terms of an OR that finds the groups which list a member. */
export function listingTerms({ dn, uid }: Member): string {
  const byUid = uid === undefined ? "" : `(memberUid=${escapeFilterValue(uid)})`;
  return `(member=${escapeFilterValue(dn)})(uniqueMember=${escapeFilterValue(dn)})${byUid}`;
}

/** A group may be of two kinds at once. Joining takes the first of these lists, and leaving clears them all. */
export function memberLists(classes: readonly string[], { dn, uid }: Member): { name: string; value: string }[] {
  const is = (wanted: string): boolean => classes.some((name) => name.toLowerCase() === wanted);
  return [
    ...(is("groupofnames") ? [{ name: "member", value: dn }] : []),
    ...(is("groupofuniquenames") ? [{ name: "uniqueMember", value: dn }] : []),
    ...(is("posixgroup") && uid !== undefined ? [{ name: "memberUid", value: uid }] : []),
  ];
}
