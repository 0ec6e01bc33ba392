/** An entry as clients see it: what is stored, and the attributes that are worked out on demand. */
import type { Dn } from "../../../protocol/dn.js";
import type { Attribute } from "../../../protocol/entry.js";
import type { Candidate } from "../../../protocol/matching.js";
import type { Description } from "../../../protocol/schema/attributes.js";
import { structuralClass } from "../../../protocol/schema/object-classes.js";
import { SUBSCHEMA_DN } from "../../../protocol/schema/subschema.js";
import type { Selection } from "../../../protocol/selection.js";
import { Draft } from "./draft.js";
import type { Store, StoredEntry } from "./store.js";

const COMPUTED = new Map<string, (entry: StoredEntry, store: Store) => string[]>([
  ["memberOf", ({ dn }, store) => store.groupsOf(dn).flatMap((id) => store.dnOf(id) ?? [])],
  ["entryDN", ({ dn }) => [dn.text]],
  ["hasSubordinates", ({ dn }, store) => [store.hasChildren(dn) ? "TRUE" : "FALSE"]],
  ["subschemaSubentry", () => [SUBSCHEMA_DN]],
  [
    "structuralObjectClass",
    (entry) => [structuralClass(new Draft(entry.attributes).texts("objectClass"))?.name ?? []].flat(),
  ],
]);

export const COMPUTED_ATTRIBUTES = [...COMPUTED.keys()];

export class EntryView implements Candidate {
  readonly dn: Dn;

  constructor(
    private readonly entry: StoredEntry,
    private readonly store: Store,
  ) {
    this.dn = entry.dn;
  }

  attributesFor(wanted: Description | undefined): readonly Attribute[] {
    return wanted && COMPUTED.has(wanted.type.name) ? this.compute(wanted.type.name) : this.entry.attributes;
  }

  encode(selection: Selection): Buffer {
    const wanted = selection.isDefault ? [] : COMPUTED_ATTRIBUTES.filter((name) => selection.includes(name));
    return selection.encode(this.dn, [...this.entry.attributes, ...wanted.flatMap((name) => this.compute(name))]);
  }

  private compute(name: string): Attribute[] {
    const values = COMPUTED.get(name)?.(this.entry, this.store) ?? [];
    return values.length > 0 ? [{ name, values: values.map((value) => Buffer.from(value)) }] : [];
  }
}
