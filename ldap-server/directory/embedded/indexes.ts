/** Equality indexes: what they hold for an entry, and which entries they point a filter to. */
import { createHash } from "node:crypto";
import type { Attribute } from "../../../protocol/entry.js";
import type { Filter } from "../../../protocol/filter.js";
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

export interface Index {
  count(term: string): number;
  ids(term: string, count: number): number[];
  /** The members of a group, for a filter on memberOf. */
  membersOf(group: Buffer): number[];
}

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
  for (const { name, values } of attributes) {
    const { type } = describe(name);
    if (!INDEXED.has(type.key)) continue;
    for (const value of values) {
      const classes = type.key === "objectclass" ? lineage(value.toString()) : [];
      if (classes.length === 0) terms.add(termOf(type, value));
      for (const each of classes) terms.add(indexTerm(type.key, each.name.toLowerCase()));
    }
  }
  terms.delete(EVERY_ENTRY);
  return terms;
}

interface Plan {
  readonly size: number;
  ids(): number[];
}

/** IDs that include every match, or undefined if the indexes don't help. */
export function candidateIds(filter: Filter, index: Index): number[] | undefined {
  const best = plan(filter, index);
  return best && best.size <= MAX_CANDIDATES ? best.ids() : undefined;
}

function plan(filter: Filter, index: Index): Plan | undefined {
  if (filter.type === "and" || filter.type === "or") {
    const plans = filter.filters.map((part) => plan(part, index)).filter((part) => part !== undefined);
    if (filter.type === "and") return plans.sort((left, right) => left.size - right.size)[0];
    if (plans.length < filter.filters.length) return undefined;
    const size = plans.reduce((sum, part) => sum + part.size, 0);
    return { size, ids: () => [...new Set(plans.flatMap((part) => part.ids()))] };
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
