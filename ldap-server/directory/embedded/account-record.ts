/** What a bind needs of an entry, kept beside it so that a token bind decodes no entry. */
import { STATUS_ATTRIBUTES } from "../../../protocol/account-status.js";
import { Dn } from "../../../protocol/dn.js";
import { type Entry, entryOf, textsOf, valuesOf } from "../../../protocol/entry.js";
import type { MachineKind } from "../../../protocol/person.js";
import { type Account, readAccount } from "../account.js";
import { asEntry, type StoredEntry } from "./stored-entry.js";

/** These are kept as they are written, since what they mean depends on the settings and on other entries. */
const STATUS_NAMES = [...STATUS_ATTRIBUTES, "pwdPolicySubentry"];

export interface AccountRecord {
  /** It has no bars yet. They are worked out from `status` each time. */
  readonly account: Account;
  /** The entry's status attributes alone, if it has any. */
  readonly status: Entry | undefined;
}

type Fields = [
  dn: string,
  id: string | null,
  uid: string | null,
  machine: MachineKind | null,
  createdAt: number,
  passwordChangedAt: number,
  status: Record<string, string[]> | null,
];

/** Undefined for an entry without a password. If that is asked for as an account, the entry itself is read. */
export function encodeAccountRecord(stored: StoredEntry): string | undefined {
  const entry = asEntry(stored);
  if (valuesOf(entry, "userPassword").length === 0) return undefined;
  const { id = null, uid = null, machine = null, createdAt, passwordChangedAt } = readAccount(stored.dn, entry);
  const held = STATUS_NAMES.filter((name) => valuesOf(entry, name).length > 0);
  const status = held.length > 0 ? Object.fromEntries(held.map((name) => [name, textsOf(entry, name)])) : null;
  return JSON.stringify([entry.dn, id, uid, machine, createdAt, passwordChangedAt, status] satisfies Fields);
}

export function decodeAccountRecord(text: string): AccountRecord {
  const [dn, id, uid, machine, createdAt, passwordChangedAt, status] = JSON.parse(text) as Fields;
  const account = {
    dn: Dn.parse(dn),
    id: id ?? undefined,
    uid: uid ?? undefined,
    bars: [],
    machine: machine ?? undefined,
    createdAt,
    passwordChangedAt,
  };
  return { account, status: status ? entryOf(dn, status) : undefined };
}
