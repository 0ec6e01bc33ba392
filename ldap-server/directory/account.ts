/** Reads an Account from an entry, in the attributes of either OpenLDAP or 389-DS. */
import type { Dn } from "../../protocol/dn.js";
import { type Entry, textOf, textsOf } from "../../protocol/entry.js";
import { anyOf, equal, type Filter } from "../../protocol/filter.js";
import { parseGeneralizedTime } from "../../protocol/generalized-time.js";
import type { Account } from "./directory.js";

export const ACCOUNT_ATTRIBUTES = [
  "nsUniqueId",
  "entryUUID",
  "createTimestamp",
  "nsAccountLock",
  "pwdAccountLockedTime",
  "pwdChangedTime",
  "pwdUpdateTime",
];

/** Tried in this order, so that nobody's own mail value can stand in the way of another's uid. */
export const LOGIN_ATTRIBUTES = ["uid", "mail"];

/** The value by which the password policy marks a lock that only an admin can lift. */
const LOCKED_FOR_GOOD = /^0000/;

export function readAccount(dn: Dn, entry: Entry): Account {
  const time = (name: string): number => Math.max(0, parseGeneralizedTime(textOf(entry, name)) ?? 0);
  const id = (textOf(entry, "nsUniqueId") ?? textOf(entry, "entryUUID"))?.replaceAll("-", "").toLowerCase();
  return {
    dn,
    id: /^[0-9a-f]{32}$/.test(id ?? "") ? id : undefined,
    lock: lockOf(entry),
    createdAt: time("createTimestamp"),
    passwordChangedAt: Math.max(time("pwdChangedTime"), time("pwdUpdateTime")),
  };
}

export function lockOf(entry: Entry): Account["lock"] {
  if (textsOf(entry, "nsAccountLock").some((value) => /^\s*true\s*$/i.test(value))) return "permanent";
  const lockedAt = textOf(entry, "pwdAccountLockedTime");
  if (lockedAt === undefined) return undefined;
  return LOCKED_FOR_GOOD.test(lockedAt) ? "permanent" : "temporary";
}

export function formatUuid(id: string): string {
  return id.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

export function uniqueIdFilter(id: string): Filter {
  return anyOf(equal("nsUniqueId", id.replace(/.{8}(?!$)/g, "$&-")), equal("entryUUID", formatUuid(id)));
}

export function membershipFilter(dn: Dn): Filter {
  return anyOf(equal("member", dn.text), equal("uniqueMember", dn.text));
}
