import { BerReader, Tag } from "../../../protocol/ber.js";
import type { Dn } from "../../../protocol/dn.js";
import { readEntry } from "../../../protocol/entry.js";
import { formatEntry } from "../../../protocol/ldif/writer.js";
import type { Store } from "./store.js";

const CHUNK_LENGTH = 64 * 1024;

/** The whole directory at one moment as LDIF, with hashes, unique IDs and token state, in chunks. */
export function* exportLdif(store: Store, suffixes: readonly Dn[]): Generator<string> {
  const outermost = suffixes.filter(
    (suffix) => !suffixes.some((other) => !other.equals(suffix) && suffix.isWithin(other)),
  );
  let chunk = "version: 1\n\n";
  for (const bytes of store.snapshot(outermost)) {
    chunk += formatEntry(readEntry(new BerReader(bytes), Tag.sequence));
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = "";
  }
  yield chunk;
}
