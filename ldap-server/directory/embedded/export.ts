import { LOCKED_FOR_GOOD } from "../../../protocol/account-status.js";
import type { Dn } from "../../../protocol/dn.js";
import type { Entry } from "../../../protocol/entry.js";
import { formatEntry } from "../../../protocol/ldif/writer.js";
import { Draft } from "./draft.js";
import type { Store } from "./store.js";

const CHUNK_LENGTH = 64 * 1024;

/** The whole directory at one moment as LDIF, with hashes, unique IDs and token state, in chunks. */
export function* exportLdif(store: Store, suffixes: readonly Dn[], isForOpenLdap: boolean): Generator<string> {
  const outermost = suffixes.filter(
    (suffix) => !suffixes.some((other) => !other.equals(suffix) && suffix.isWithin(other)),
  );
  // slapadd refuses a version line.
  let chunk = isForOpenLdap ? "" : "version: 1\n\n";
  for (const entry of store.snapshot(outermost)) {
    chunk += formatEntry(isForOpenLdap ? forOpenLdap(entry) : entry);
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = "";
  }
  yield chunk;
}

/** In OpenLDAP's stock schema a group is of one kind only and never empty, and a lock has another name. */
function forOpenLdap({ dn, attributes }: Entry): Entry {
  const draft = new Draft(attributes);
  const isOf = (name: string): boolean => draft.has("objectClass", Buffer.from(name));
  if (isOf("groupOfNames")) {
    if (draft.drop("objectClass", [Buffer.from("posixGroup")]))
      draft.merge("objectClass", [Buffer.from("extensibleObject")]);
    if (!draft.holds("member")) draft.setText("member", "");
  }
  if (draft.has("nsAccountLock", Buffer.from("true"))) draft.setText("pwdAccountLockedTime", LOCKED_FOR_GOOD);
  draft.set("nsAccountLock", []);
  return { dn, attributes: draft.attributes };
}
