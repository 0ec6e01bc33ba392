/** An entry as clients see it: what is stored, and the attributes that are worked out on demand. */
import type { Settings } from "../../../dse/settings.js";
import { Dn } from "../../../protocol/dn.js";
import { type Attribute, attribute, textsOf } from "../../../protocol/entry.js";
import type { Candidate } from "../../../protocol/matching.js";
import { PackedAttribute } from "../../../protocol/packed-attribute.js";
import type { Description } from "../../../protocol/schema/attributes.js";
import { structuralClass } from "../../../protocol/schema/object-classes.js";
import { SUBSCHEMA_DN } from "../../../protocol/schema/subschema.js";
import type { Selection } from "../../../protocol/selection.js";
import { hasEnded } from "../account.js";
import { accountIn } from "./accounts.js";
import { equalityTerm } from "./indexes.js";
import { groupsByDn } from "./nesting.js";
import { type CachedEntry, toKeep } from "./read-cache.js";
import type { Store } from "./store.js";
import { asEntry, type StoredEntry } from "./stored-entry.js";

export interface Surroundings {
  readonly store: Store;
  readonly config: { readonly settings: Settings };
  readonly clock: { readonly now: () => number };
}

export const COMPUTED_ATTRIBUTES = [
  "memberOf",
  "entryDN",
  "hasSubordinates",
  "subschemaSubentry",
  "structuralObjectClass",
];

const LOCK = "nsAccountLock";
const FEW_VALUES = 16;

export class EntryView implements Candidate {
  readonly dn: Dn;
  readonly entry: StoredEntry;
  private computed?: Map<string, Attribute[]>;
  private knownGroups?: Set<number>;

  constructor(
    private readonly cached: CachedEntry,
    private readonly surroundings: Surroundings,
  ) {
    this.entry = cached.entry;
    this.dn = cached.entry.dn;
  }

  attributesFor(wanted: Description | undefined): readonly Attribute[] {
    const name = wanted?.type.name ?? "";
    if (name === LOCK) return this.withLock();
    return COMPUTED_ATTRIBUTES.includes(name) ? this.compute(name) : this.entry.attributes;
  }

  /** Spares parsing every member of a large group. */
  lookUp({ type, options }: Description, value: Buffer): boolean | undefined {
    const { store } = this.surroundings;
    if (type.key === "memberof" && options.length === 0) {
      const group = store.idOf(Dn.tryParse(value.toString())?.key ?? "");
      return group !== undefined && (store.isMember(group, this.dn) || this.groups().has(group));
    }
    const isLarge = this.entry.attributes.some(
      (each) => each.name === type.name && (each instanceof PackedAttribute || each.values.length > FEW_VALUES),
    );
    const term = isLarge && options.length === 0 ? equalityTerm(type, value) : undefined;
    return term === undefined ? undefined : store.isListed(term, this.entry.id);
  }

  encode(selection: Selection): Buffer {
    if (selection.isDefault)
      return (this.cached.encodedByDefault ??= toKeep(selection.encode(this.dn, this.entry.attributes)));
    const wanted = COMPUTED_ATTRIBUTES.filter((name) => selection.includes(name));
    const stored = selection.includes(LOCK) ? this.withLock() : this.entry.attributes;
    return selection.encode(this.dn, [...stored, ...wanted.flatMap((name) => this.compute(name))]);
  }

  /** A host that takes SSH keys never sends a bind. This is how it learns that an account has ended, for any reason. */
  private withLock(): readonly Attribute[] {
    const { store, config, clock } = this.surroundings;
    const { attributes } = this.entry;
    if (!hasEnded(accountIn(store, this.entry, config.settings), clock.now())) return attributes;
    const isMarked = textsOf(asEntry(this.entry), LOCK).some((value) => /^true$/i.test(value));
    return isMarked ? attributes : [...attributes.filter(({ name }) => name !== LOCK), attribute(LOCK, "true")];
  }

  private groups(): Set<number> {
    const { store, config } = this.surroundings;
    return (this.knownGroups ??= groupsByDn(store, this.dn, config.settings));
  }

  private compute(name: string): Attribute[] {
    let attributes = this.computed?.get(name);
    if (attributes === undefined) {
      const values = this.valuesOf(name);
      attributes = values.length > 0 ? [{ name, values: values.map((value) => Buffer.from(value)) }] : [];
      (this.computed ??= new Map()).set(name, attributes);
    }
    return attributes;
  }

  private valuesOf(name: string): string[] {
    const { store } = this.surroundings;
    if (name === "memberOf") return [...this.groups()].flatMap((id) => store.dnOf(id) ?? []);
    if (name === "entryDN") return [this.dn.text];
    if (name === "hasSubordinates") return [store.hasChildren(this.dn) ? "TRUE" : "FALSE"];
    if (name === "subschemaSubentry") return [SUBSCHEMA_DN];
    return [structuralClass(textsOf(asEntry(this.entry), "objectClass"))?.name ?? []].flat();
  }
}
