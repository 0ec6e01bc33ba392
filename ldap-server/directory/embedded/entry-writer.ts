/** Writes one entry's change to every table, so that they always agree. It belongs inside a transaction. */
import type { Attribute } from "../../../protocol/entry.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { valueKey } from "../../../protocol/schema/matching-rules.js";
import { encodeAccountRecord } from "./account-record.js";
import { indexTerm, indexTerms } from "./indexes.js";
import { belongsApart, Buckets, MemberList } from "./member-list.js";
import type { NameTexts } from "./name-texts.js";
import { encodeStored, type StoredEntry } from "./stored-entry.js";
import type { Tables } from "./tables.js";

export class EntryWriter {
  constructor(
    private readonly tables: Tables,
    private readonly texts: NameTexts,
  ) {}

  /** Without `before` the entry is new, and without `after` it is deleted. */
  write(id: number, before: StoredEntry | undefined, after: StoredEntry | undefined): void {
    const { entries, names, accounts } = this.tables;
    // A list that can no longer be kept apart is read now, while its buckets are still there.
    const attributes = (after?.attributes ?? []).map((each, _index, all) =>
      each instanceof MemberList && !belongsApart(each, all) ? { name: each.name, values: each.values } : each,
    );
    const kept = attributes.filter((each) => each instanceof MemberList);
    const isRewritten = ({ name }: Attribute): boolean => !kept.some((list) => list.name === name);
    const old = before?.attributes.filter(isRewritten) ?? [];

    this.reindex(id, indexTerms(old), indexTerms(attributes.filter(isRewritten)));
    for (const list of kept) this.saveChanges(id, list);
    for (const each of old) if (each instanceof MemberList) each.clear();
    this.texts.update(id, old, attributes);
    if (before) accounts.removeSync(Buffer.from(before.dn.key));
    if (!before?.dn.equals(after?.dn)) {
      if (before) names.removeSync(Buffer.from(before.dn.key));
      if (after) names.putSync(Buffer.from(after.dn.key), id);
    }
    if (after === undefined) return void entries.removeSync(id);
    this.putAccount(after);
    this.putEntry({ ...after, attributes });
  }

  /** Gives an entry of format 1 what format 2 keeps beside it. */
  convert(entry: StoredEntry | undefined): void {
    if (entry === undefined) return;
    this.texts.update(entry.id, [], entry.attributes);
    this.putAccount(entry);
    if (entry.attributes.some((each) => belongsApart(each, entry.attributes))) this.putEntry(entry);
  }

  private reindex(id: number, stale: Set<string>, terms: Set<string>): void {
    for (const term of terms) if (!stale.delete(term)) this.tables.index.putSync(Buffer.from(term), id);
    for (const term of stale) this.tables.index.removeSync(Buffer.from(term), id);
  }

  private saveChanges(id: number, list: MemberList): void {
    for (const normal of list.changed) {
      const term = Buffer.from(indexTerm(describe(list.name).type.key, normal));
      if (list.has(normal)) this.tables.index.putSync(term, id);
      else this.tables.index.removeSync(term, id);
    }
    list.save();
  }

  private putAccount(entry: StoredEntry): void {
    const record = encodeAccountRecord(entry);
    if (record !== undefined) this.tables.accounts.putSync(Buffer.from(entry.dn.key), record);
  }

  private putEntry({ id, dn, attributes }: StoredEntry): void {
    const stored = attributes.map((each) =>
      each instanceof MemberList || !belongsApart(each, attributes) ? each : this.putApart(id, each),
    );
    this.tables.entries.putSync(id, encodeStored({ dn: dn.text, attributes: stored }));
  }

  private putApart(id: number, { name, values }: Attribute): MemberList {
    const { type } = describe(name);
    const list = new MemberList(name, new Buckets(this.tables.members, id, name), 0);
    for (const value of values) list.set(valueKey(type, value), value);
    list.save();
    return list;
  }
}
