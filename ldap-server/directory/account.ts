/** Reads an Account from an entry, in the attributes of either OpenLDAP or 389-DS. */
import {
  type Bar,
  endsAccess,
  type Policy,
  readBars,
  STATUS_ATTRIBUTES,
  statusAt,
} from "../../protocol/account-status.js";
import type { Dn } from "../../protocol/dn.js";
import { type Entry, textOf, textsOf } from "../../protocol/entry.js";
import { anyOf, equal, type Filter } from "../../protocol/filter.js";
import { parseGeneralizedTime } from "../../protocol/generalized-time.js";
import { formatUuid, type MachineKind, machineKindOf, uniqueIdIn } from "../../protocol/person.js";

/** The facts about an entry that decide whether its tokens are valid. Times are milliseconds, and 0 if unknown. */
export interface Account {
  readonly dn: Dn;
  /** The entry's unique ID as 32 hexadecimal digits. An entry without one gets no token. */
  readonly id: string | undefined;
  readonly uid: string | undefined;
  /** The periods in which the account may not bind, each with its reason. */
  readonly bars: readonly Bar[];
  readonly machine: MachineKind | undefined;
  readonly createdAt: number;
  readonly passwordChangedAt: number;
}

export const ACCOUNT_ATTRIBUTES = [
  "objectClass",
  "uid",
  "nsUniqueId",
  "entryUUID",
  "createTimestamp",
  "pwdChangedTime",
  "pwdUpdateTime",
  ...STATUS_ATTRIBUTES,
];

/** Tried in this order, so that nobody's own mail value can stand in the way of another's uid. */
export const LOGIN_ATTRIBUTES = ["uid", "mail"];

export function readAccount(dn: Dn, entry: Entry, policy?: Policy): Account {
  const time = (name: string): number => Math.max(0, parseGeneralizedTime(textOf(entry, name)) ?? 0);
  return {
    dn,
    id: uniqueIdIn(textOf(entry, "nsUniqueId") ?? textOf(entry, "entryUUID")),
    uid: unixNameOf(dn, textsOf(entry, "uid")),
    bars: readBars(entry, policy),
    machine: machineKindOf(textsOf(entry, "objectClass")),
    createdAt: time("createTimestamp"),
    passwordChangedAt: Math.max(time("pwdChangedTime"), time("pwdUpdateTime")),
  };
}

export function hasEnded({ bars }: Account, now: number): boolean {
  return endsAccess(statusAt(bars, now));
}

export function uniqueIdFilters(id: string): Filter[] {
  return [equal("nsUniqueId", id.replace(/.{8}(?!$)/g, "$&-")), equal("entryUUID", formatUuid(id))];
}

export function numberFilter(number: number): Filter {
  return anyOf(equal("uidNumber", String(number)), equal("gidNumber", String(number)));
}

/** The name by which a posixGroup lists an entry. A further uid does not count, as its user may have added it. */
export function unixNameOf(dn: Dn, uids: readonly string[]): string | undefined {
  return dn.rdn.find(({ type }) => type.key === "uid")?.value ?? (uids.length === 1 ? uids[0] : undefined);
}
