/** Equality indexes: what they hold for an entry, and which entries they point a filter to. */
import { createHash } from "node:crypto";
import type { Attribute } from "../../../protocol/entry.js";
import type { Filter } from "../../../protocol/filter.js";
import { eachValue } from "../../../protocol/packed-attribute.js";
import { type AttributeType, describe, tryDescribe } from "../../../protocol/schema/attributes.js";
import { valueKey } from "../../../protocol/schema/matching-rules.js";
import { lineage } from "../../../protocol/schema/object-classes.js";

/** Part of the database's format: a change here needs a new version and a migration. */
const INDEXED = new Set(
  "objectclass uid mail cn member uniquemember memberuid uidnumber gidnumber entryuuid nsuniqueid".split(" "),
);
const MAX_TERM_LENGTH = 200;
const EVERY_ENTRY = "objectclass=top";
/** Beyond this many candidates, walking the tree is as fast and needs no list in memory. */
const MAX_CANDIDATES = 50_000;
/** Reading fewer entries than this is no slower than reading everyone's names. */
const FEW_CANDIDATES = 500;

/** Entry IDs, found a step at a time. A 0 is a step that found none, and gives the reader a chance to pause. */
export type Steps = Iterable<number, void>;

export interface Index {
  count(term: string): number;
  ids(term: string, count: number): Steps;
  /** The members of a group, for a filter on memberOf. One may come twice. */
  membersOf(group: Buffer): Steps;
  sieveFor?(filter: Filter): Sieve | undefined;
}

export interface Plan {
  readonly size: number;
  ids(): Steps;
}

/** Reads everyone's names for the entries that may match. It gives up on finding more than `most`. */
export type Sieve = (most: number) => Generator<0, Plan | undefined>;

/** The key under which an index lists the entries that have a value, from the value's normal form. */
export function indexTerm(typeKey: string, normal: string): string {
  if (normal.length <= MAX_TERM_LENGTH) return `${typeKey}=${normal}`;
  return `${typeKey}#${createHash("sha256").update(normal).digest("base64")}`;
}

function termOf(type: AttributeType, value: Buffer): string {
  return indexTerm(type.key, valueKey(type, value));
}

/** The term that answers an equality filter, if there is an index for it. */
export function equalityTerm(type: AttributeType, value: Buffer): string | undefined {
  const term = INDEXED.has(type.key) ? termOf(type, value) : undefined;
  return term === EVERY_ENTRY ? undefined : term;
}

export function indexTerms(attributes: readonly Attribute[]): Set<string> {
  const terms = new Set<string>();
  for (const attribute of attributes) {
    const { type } = describe(attribute.name);
    if (!INDEXED.has(type.key)) continue;
    for (const value of eachValue(attribute)) {
      const classes = type.key === "objectclass" ? lineage(value.toString()) : [];
      if (classes.length === 0) terms.add(termOf(type, value));
      for (const each of classes) terms.add(indexTerm(type.key, each.name.toLowerCase()));
    }
  }
  terms.delete(EVERY_ENTRY);
  return terms;
}

/** IDs that include every match, once each. If the indexes don't help, they are those of `walk`. */
export function* candidateIds(filter: Filter, index: Index, walk: () => Steps): Generator<number, void> {
  let best = yield* plan(filter, index);
  const size = Math.min(best?.size ?? Infinity, MAX_CANDIDATES);
  const sift = size > FEW_CANDIDATES ? index.sieveFor?.(filter) : undefined;
  if (sift && (yield* isLong(walk()))) best = (yield* sift(size)) ?? best;
  if (best === undefined || best.size > MAX_CANDIDATES) return yield* walk();
  const seen = new Set<number>();
  for (const id of best.ids()) {
    yield seen.has(id) ? 0 : id;
    seen.add(id);
  }
}

function* isLong(steps: Steps): Generator<0, boolean> {
  const iterator = steps[Symbol.iterator]();
  for (let count = 0; count <= FEW_CANDIDATES; count++) {
    if (iterator.next().done) return false;
    yield 0;
  }
  return true;
}

function* plan(filter: Filter, index: Index): Generator<0, Plan | undefined> {
  if (filter.type === "and" || filter.type === "or") {
    const plans: Plan[] = [];
    for (const part of filter.filters) {
      const found = yield* plan(part, index);
      if (found) plans.push(found);
      else if (filter.type === "or") return undefined;
      yield 0;
    }
    if (filter.type === "and") return plans.sort((left, right) => left.size - right.size)[0];
    const size = plans.reduce((sum, part) => sum + part.size, 0);
    return {
      size,
      *ids() {
        for (const part of plans) {
          yield* part.ids();
          yield 0;
        }
      },
    };
  }
  const type = filter.type === "equal" ? tryDescribe(filter.attribute)?.type : undefined;
  if (type === undefined || filter.type !== "equal") return undefined;
  // Counting a group's members costs as much as listing them, so it is taken to be middling.
  if (type.key === "memberof") return { size: MAX_CANDIDATES / 50, ids: () => index.membersOf(filter.value) };
  const term = equalityTerm(type, filter.value);
  if (term === undefined) return undefined;
  const size = index.count(term);
  return { size, ids: () => index.ids(term, size) };
}
