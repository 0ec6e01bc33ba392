/** An entry as clients see it: what is stored, and the attributes that are worked out on demand. */
import { Dn } from "../../../protocol/dn.js";
import { type Attribute, textsOf } from "../../../protocol/entry.js";
import type { Candidate } from "../../../protocol/matching.js";
import { PackedAttribute } from "../../../protocol/packed-attribute.js";
import type { Description } from "../../../protocol/schema/attributes.js";
import { structuralClass } from "../../../protocol/schema/object-classes.js";
import { SUBSCHEMA_DN } from "../../../protocol/schema/subschema.js";
import type { Selection } from "../../../protocol/selection.js";
import { equalityTerm } from "./indexes.js";
import { asEntry } from "./state-entries.js";
import type { Store, StoredEntry } from "./store.js";

const COMPUTED = new Map<string, (entry: StoredEntry, store: Store) => string[]>([
  ["memberOf", ({ dn }, store) => store.groupsOf(dn).flatMap((id) => store.dnOf(id) ?? [])],
  ["entryDN", ({ dn }) => [dn.text]],
  ["hasSubordinates", ({ dn }, store) => [store.hasChildren(dn) ? "TRUE" : "FALSE"]],
  ["subschemaSubentry", () => [SUBSCHEMA_DN]],
  ["structuralObjectClass", (entry) => [structuralClass(textsOf(asEntry(entry), "objectClass"))?.name ?? []].flat()],
]);

export const COMPUTED_ATTRIBUTES = [...COMPUTED.keys()];

const FEW_VALUES = 16;

export class EntryView implements Candidate {
  readonly dn: Dn;
  private encodedByDefault?: Buffer;
  private computed?: Map<string, Attribute[]>;

  constructor(
    readonly entry: StoredEntry,
    private readonly store: Store,
  ) {
    this.dn = entry.dn;
  }

  attributesFor(wanted: Description | undefined): readonly Attribute[] {
    return wanted && COMPUTED.has(wanted.type.name) ? this.compute(wanted.type.name) : this.entry.attributes;
  }

  /** Spares parsing every member of a large group. */
  lookUp({ type, options }: Description, value: Buffer): boolean | undefined {
    if (type.key === "memberof" && options.length === 0) {
      const group = this.store.idOf(Dn.tryParse(value.toString())?.key ?? "");
      return group !== undefined && this.store.isMember(group, this.dn);
    }
    const isLarge = this.entry.attributes.some(
      (each) => each.name === type.name && (each instanceof PackedAttribute || each.values.length > FEW_VALUES),
    );
    const term = isLarge && options.length === 0 ? equalityTerm(type, value) : undefined;
    return term === undefined ? undefined : this.store.isListed(term, this.entry.id);
  }

  encode(selection: Selection): Buffer {
    if (selection.isDefault) return (this.encodedByDefault ??= selection.encode(this.dn, this.entry.attributes));
    const wanted = COMPUTED_ATTRIBUTES.filter((name) => selection.includes(name));
    return selection.encode(this.dn, [...this.entry.attributes, ...wanted.flatMap((name) => this.compute(name))]);
  }

  private compute(name: string): Attribute[] {
    let attributes = this.computed?.get(name);
    if (attributes === undefined) {
      const values = COMPUTED.get(name)?.(this.entry, this.store) ?? [];
      attributes = values.length > 0 ? [{ name, values: values.map((value) => Buffer.from(value)) }] : [];
      (this.computed ??= new Map()).set(name, attributes);
    }
    return attributes;
  }
}
