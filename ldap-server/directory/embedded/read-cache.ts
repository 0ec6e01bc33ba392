/**
 * What portals ask for over and over. One process writes the store and drops what it touches, so this is exact.
 * It must not be used inside a transaction, where it would learn of changes that may yet be undone.
 */
import type { Dn } from "../../../protocol/dn.js";
import { Memo } from "../../../protocol/memo.js";
import { PackedAttribute } from "../../../protocol/packed-attribute.js";
import { foldState, ownersOf, type UserState } from "../state.js";
import type { AccountRecord } from "./account-record.js";
import type { StateEntries } from "./state-entries.js";
import type { Store, WriteWatcher } from "./store.js";
import { asEntry, type StoredEntry } from "./stored-entry.js";

const MAX_USERS = 5000;
const MAX_ENTRIES = 2000;
/** A write that touches more, as the move of a large subtree does, empties the caches instead of listing it all. */
const MAX_TOUCHED = 1000;
/** Roughly, in memory. A larger entry is decoded each time. */
const MAX_ENTRY_BYTES = 8 * 1024;
const BYTES_PER_VALUE = 120;

export interface CachedEntry {
  readonly entry: StoredEntry;
  /** As the result of a search that names no attributes. */
  encodedByDefault?: Buffer;
  encodedProfile?: Buffer;
}

export class ReadCache {
  /** By the owner's unique ID. */
  private readonly states = new Memo<UserState>(MAX_USERS);
  /** Both by the key of the DN. The entries are the bases of searches. */
  private readonly accounts = new Memo<AccountRecord>(MAX_USERS);
  private readonly entries = new Memo<CachedEntry>(MAX_ENTRIES);

  constructor(
    private readonly store: Store,
    private readonly stateEntries: StateEntries,
  ) {
    store.watch = () => this.watchWrite();
  }

  stateOf(owner: string): UserState {
    const known = this.states.get(owner);
    if (known !== undefined) return known;
    const state = foldState(this.stateEntries.of(owner));
    // A user's history is large, and no bind asks for it.
    return state.records[0]?.kind === "history" ? state : this.states.set(owner, state);
  }

  accountRecord(dn: Dn): AccountRecord | undefined {
    const known = this.accounts.get(dn.key);
    const record = known ? undefined : this.store.accountRecord(dn);
    return record ? this.accounts.set(dn.key, record) : known;
  }

  entry(dn: Dn): CachedEntry | undefined {
    const known = this.entries.get(dn.key);
    const entry = known ? undefined : this.store.get(dn);
    if (entry === undefined) return known;
    return isSmall(entry) ? this.entries.set(dn.key, { entry }) : { entry };
  }

  /** Nothing is dropped before the commit, as a read in between would only bring the old value back. */
  private watchWrite(): WriteWatcher {
    const touched: { key: string; owners: string[] }[] = [];
    return {
      touched(entry) {
        if (touched.length <= MAX_TOUCHED) touched.push({ key: entry.dn.key, owners: ownersOf(asEntry(entry)) });
      },
      settled: () => {
        if (touched.length > MAX_TOUCHED) for (const memo of [this.accounts, this.entries, this.states]) memo.clear();
        for (const { key, owners } of touched) {
          this.accounts.delete(key);
          this.entries.delete(key);
          for (const owner of owners) this.states.delete(owner);
        }
      },
    };
  }
}

/** A small Buffer is a piece of a shared 8 KiB one, all of which it would keep alive for as long as it is cached. */
export function toKeep(bytes: Buffer): Buffer {
  return bytes.length === bytes.buffer.byteLength ? bytes : Buffer.alloc(bytes.length, bytes);
}

function isSmall({ attributes }: StoredEntry): boolean {
  let bytes = 0;
  for (const attribute of attributes) {
    if (attribute instanceof PackedAttribute) return false;
    for (const value of attribute.values) bytes += BYTES_PER_VALUE + 2 * value.length;
  }
  return bytes <= MAX_ENTRY_BYTES;
}
