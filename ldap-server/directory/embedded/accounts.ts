/** Accounts, read straight from the store, so that they are right inside a transaction too. */
import type { Settings } from "../../../dse/settings.js";
import { adminGroup } from "../../../dse/places.js";
import { type Policy, readBars } from "../../../protocol/account-status.js";
import { Dn } from "../../../protocol/dn.js";
import { type Entry, textOf, textsOf } from "../../../protocol/entry.js";
import { type Account, readAccount, unixNameOf } from "../account.js";
import { enforcesLocks, lockDuration } from "../policy.js";
import type { AccountRecord } from "./account-record.js";
import type { Store } from "./store.js";
import { asEntry, type StoredEntry } from "./stored-entry.js";

type Rules = Pick<Settings, "heedsShadowExpiry">;

export function accountAt(store: Store, dn: Dn, record: AccountRecord | undefined, rules: Rules): Account | undefined {
  if (record?.status)
    return { ...record.account, bars: readBars(record.status, policyOf(store, record.status, rules)) };
  if (record) return record.account;
  const stored = store.get(dn);
  return stored && accountIn(store, stored, rules);
}

export function accountIn(store: Store, stored: StoredEntry, rules: Rules): Account {
  const entry = asEntry(stored);
  return readAccount(stored.dn, entry, policyOf(store, entry, rules));
}

/** An imported password policy says how long the locks that came with it last. No new lockout is ever made here. */
function policyOf(store: Store, entry: Entry, { heedsShadowExpiry }: Rules): Policy {
  const policy = textOf(entry, "pwdAccountLockedTime") ? entryNamedBy(store, entry, "pwdPolicySubentry") : undefined;
  return { lockDuration: lockDuration(policy), hasLockouts: enforcesLocks(policy), heedsShadowExpiry };
}

export function entryNamedBy(store: Store, entry: Entry, pointer: string): Entry | undefined {
  const named = store.get(Dn.tryParse(textOf(entry, pointer) ?? "") ?? Dn.root);
  return named && asEntry(named);
}

export function isInAdminGroup(store: Store, dn: Dn, settings: Settings): boolean {
  const group = store.idOf(adminGroup(settings).key);
  if (group === undefined) return false;
  if (store.isMember(group, dn)) return true;
  // A posixGroup lists usernames. No two entries here have the same one.
  const stored = store.get(dn);
  const uid = stored && unixNameOf(dn, textsOf(asEntry(stored), "uid"));
  return uid !== undefined && store.listsUsername(group, uid);
}
