/** What portals ask for over and over. One process writes the store and clears this each time, so it is exact. */
import { LRUCache } from "lru-cache";
import type { Attribute } from "../../../protocol/entry.js";
import { PackedAttribute } from "../../../protocol/packed-attribute.js";
import type { Account } from "../directory.js";
import type { UserState } from "../state.js";
import type { EntryView } from "./view.js";

const MAX_USERS = 20_000;
const MAX_ENTRY_BYTES = 8 * 1024 * 1024;
const BYTES_PER_VALUE = 200;

/** Bounded by size rather than `max`, which would allocate arrays up front and wipe them at each clear. */
function perUser<Value extends object>(): LRUCache<string, Value> {
  return new LRUCache<string, Value>({
    maxSize: MAX_USERS * 256,
    sizeCalculation: (_value, key) => Math.max(256, key.length),
  });
}

function sizeOf({ entry }: EntryView): number {
  const bytesOf = (attribute: Attribute): number =>
    attribute instanceof PackedAttribute
      ? 2 * attribute.encoded.length
      : attribute.values.reduce((sum, value) => sum + BYTES_PER_VALUE + 2 * value.length, 0);
  return entry.attributes.reduce((sum, attribute) => sum + bytesOf(attribute), 1);
}

export class ReadCache {
  /** By bind name. */
  readonly accounts = perUser<Account>();
  /** By unique ID. */
  readonly states = perUser<UserState>();
  /** The bases of searches, by the key of their DN. */
  readonly entries = new LRUCache<string, EntryView>({ maxSize: MAX_ENTRY_BYTES, sizeCalculation: sizeOf });

  clear(): void {
    for (const cache of [this.accounts, this.states, this.entries]) cache.clear();
  }
}
