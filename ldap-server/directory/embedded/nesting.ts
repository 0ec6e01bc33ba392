/** Memberships that pass through other groups. Both directions must agree, as one finds what the other then tests. */
import { Dn } from "../../../protocol/dn.js";
import { MAX_GROUP_DEPTH } from "../../../protocol/group.js";
import { indexTerm, type Steps } from "./indexes.js";
import type { Store } from "./store.js";

const NESTING_CLASSES = ["groupofnames", "groupofuniquenames"].map((name) => indexTerm("objectclass", name));

function canNest(store: Store, id: number): boolean {
  return id !== 0 && NESTING_CLASSES.some((term) => store.isListed(term, id));
}

/** The IDs of the groups that an entry is in, the direct ones first. */
export function groupsAbove(store: Store, dn: Dn): Set<number> {
  const found = new Set(store.groupsOf(dn));
  let level = [...found];
  for (let depth = 1; depth < MAX_GROUP_DEPTH && level.length > 0; depth++) {
    const parents = level
      .filter((id) => canNest(store, id))
      .flatMap((id) => store.groupsOf(Dn.parse(store.dnOf(id) ?? "")));
    level = parents.filter((id) => !found.has(id) && found.add(id));
  }
  return found;
}

/** With the POSIX groups that list its username. */
export function groupsOf(
  store: Store,
  { dn, uid }: { dn: Dn; uid?: string },
  { nestsGroups }: { nestsGroups: boolean },
): Set<number> {
  const byName = uid === undefined ? [] : store.holdersOf("memberUid", uid);
  const above = nestsGroups
    ? [dn, ...byName.map((id) => Dn.parse(store.dnOf(id) ?? ""))].flatMap((member) => [...groupsAbove(store, member)])
    : store.groupsOf(dn);
  return new Set([...byName, ...above]);
}

export function* membersBelow(store: Store, group: Buffer): Steps {
  const opened = new Set<number>();
  let level = [group];
  for (let depth = 0; depth < MAX_GROUP_DEPTH && level.length > 0; depth++) {
    const inner: Buffer[] = [];
    for (const each of level) {
      for (const id of store.membersOf(each)) {
        yield id;
        if (!opened.has(id) && canNest(store, id) && opened.add(id)) inner.push(Buffer.from(store.dnOf(id) ?? ""));
      }
    }
    level = inner;
  }
}
