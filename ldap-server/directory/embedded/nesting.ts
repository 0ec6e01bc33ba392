/** Memberships that pass through other groups. Both directions must agree, as one finds what the other then tests. */
import { Dn } from "../../../protocol/dn.js";
import { MAX_GROUP_DEPTH } from "../../../protocol/group.js";
import { indexTerm, type Steps } from "./indexes.js";
import type { Store } from "./store.js";

interface Rules {
  readonly nestsGroups: boolean;
}

const NESTING_CLASSES = ["groupofnames", "groupofuniquenames"].map((name) => indexTerm("objectclass", name));

function canNest(store: Store, id: number): boolean {
  return id !== 0 && NESTING_CLASSES.some((term) => store.isListed(term, id));
}

/** The IDs of the groups that an entry is in, the direct ones first. */
function groupsAbove(store: Store, dn: Dn): Set<number> {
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

/** The groups that make up an entry's memberOf. */
export function groupsByDn(store: Store, dn: Dn, { nestsGroups }: Rules): Set<number> {
  return nestsGroups ? groupsAbove(store, dn) : new Set(store.groupsOf(dn));
}

/** The POSIX groups that list a username, and the groups that those are in. */
export function groupsByUid(store: Store, uid: string | undefined, { nestsGroups }: Rules): number[] {
  const direct = uid === undefined ? [] : store.holdersOf("memberUid", uid);
  const above = (id: number): number[] => [...groupsAbove(store, Dn.parse(store.dnOf(id) ?? ""))];
  return nestsGroups ? [...direct, ...direct.flatMap(above)] : direct;
}

export function groupsOf(store: Store, { dn, uid }: { dn: Dn; uid?: string }, rules: Rules): Set<number> {
  return new Set([...groupsByUid(store, uid, rules), ...groupsByDn(store, dn, rules)]);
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
