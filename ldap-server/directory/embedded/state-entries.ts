/** State records as entries of the store. The writing methods belong inside a transaction. */
import type { Dn } from "../../../protocol/dn.js";
import { attribute, type Entry } from "../../../protocol/entry.js";
import { foldText } from "../../../protocol/schema/prepare.js";
import {
  foldState,
  ownerName,
  readRecord,
  recordDn,
  recordEntry,
  type StateRecord,
  tryReadRecord,
  type UserState,
} from "../state.js";
import { indexTerm } from "./indexes.js";
import type { Store } from "./store.js";
import { asEntry, type StoredEntry } from "./stored-entry.js";

export class StateEntries {
  constructor(
    private readonly store: Store,
    private readonly base: Dn,
  ) {}

  of(owner: string): StateRecord[] {
    return this.entriesOf(owner).map(readRecord);
  }

  /** A damaged record must not stand in the way of a lock or a reset. */
  readableOf(owner: string): UserState {
    return foldState(this.entriesOf(owner).flatMap((entry) => tryReadRecord(entry) ?? []));
  }

  *all(): Generator<StateRecord> {
    for (const id of this.store.below(this.base, false)) {
      const entry = this.store.byId(id);
      const record = entry && tryReadRecord(asEntry(entry));
      if (record) yield record;
    }
  }

  has(record: StateRecord): boolean {
    return this.stored(record) !== undefined;
  }

  add(record: StateRecord): boolean {
    if (this.has(record)) return false;
    if (this.store.idOf(this.base.key) === undefined) {
      this.store.insert(this.base, [
        attribute("objectClass", "top", "organizationalUnit"),
        attribute("ou", "fernbind"),
      ]);
    }
    this.store.insert(recordDn(record, this.base), recordEntry(record, this.base).attributes);
    return true;
  }

  update(record: StateRecord): void {
    const stored = this.stored(record);
    if (stored) this.store.replace(stored, recordEntry(record, this.base).attributes);
  }

  remove(record: StateRecord): void {
    const stored = this.stored(record);
    if (stored) this.store.remove(stored);
  }

  private entriesOf(owner: string): Entry[] {
    // Every bind that misses the cache asks this, and nearly always finds nothing.
    if (this.store.count(indexTerm("cn", foldText(ownerName(owner)))) === 0) return [];
    const entries = this.store.findBy("cn", ownerName(owner));
    return entries.filter(({ dn }) => dn.isWithin(this.base)).map(asEntry);
  }

  private stored(record: StateRecord): StoredEntry | undefined {
    return this.store.get(recordDn(record, this.base));
  }
}
