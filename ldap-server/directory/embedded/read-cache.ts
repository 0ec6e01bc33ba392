/** What portals ask for over and over. One process writes the store and drops what it touches, so this is exact. */
import type { Dn } from "../../../protocol/dn.js";
import { Memo } from "../../../protocol/memo.js";
import { PackedAttribute } from "../../../protocol/packed-attribute.js";
import { foldState, NO_STATE, ownersOf, type UserState } from "../state.js";
import type { StateEntries } from "./state-entries.js";
import type { Store } from "./store.js";
import { asEntry, type StoredEntry } from "./stored-entry.js";

const MAX_STATES = 10_000;
const MAX_ENTRIES = 2000;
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
  /** By the owner's unique ID. To find that someone has no records is as fast as a look here. */
  private readonly states = new Memo<UserState>(MAX_STATES);
  /** The bases of searches, by the key of their DN. */
  private readonly entries = new Memo<CachedEntry>(MAX_ENTRIES);

  constructor(
    private readonly store: Store,
    private readonly stateEntries: StateEntries,
  ) {
    store.onChanged = (entry) => {
      this.entries.delete(entry.dn.key);
      for (const owner of ownersOf(asEntry(entry))) this.states.delete(owner);
    };
  }

  /** Like `entry`, it is not for use inside a transaction. */
  stateOf(owner: string): UserState {
    const known = this.states.get(owner);
    if (known !== undefined) return known;
    const state = foldState(this.stateEntries.of(owner));
    return state === NO_STATE ? state : this.states.set(owner, state);
  }

  entry(dn: Dn): CachedEntry | undefined {
    const known = this.entries.get(dn.key);
    const entry = known ? undefined : this.store.get(dn);
    if (entry === undefined) return known;
    return isSmall(entry) ? this.entries.set(dn.key, { entry }) : { entry };
  }
}

function isSmall({ attributes }: StoredEntry): boolean {
  let bytes = 0;
  for (const attribute of attributes) {
    if (attribute instanceof PackedAttribute) return false;
    for (const value of attribute.values) bytes += BYTES_PER_VALUE + 2 * value.length;
  }
  return bytes <= MAX_ENTRY_BYTES;
}
