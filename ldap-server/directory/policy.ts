/** Reads what OpenLDAP's password policies (slapo-ppolicy(5)) and 389-DS's account policies say about one entry. */
import type { Policy } from "../../protocol/account-status.js";
import { type Entry, textOf } from "../../protocol/entry.js";
import { parseGeneralizedTime } from "../../protocol/generalized-time.js";

/** How a server tells that an account has gone unused. The four names are attributes. */
export interface IdleRule {
  /** Names an entry's policy, which holds the limit in seconds. */
  readonly pointer: string;
  readonly limit: string;
  readonly lastLogin: string;
  /** The time to count from if the entry has no last login. */
  readonly fallback?: string;
  /** If set, the earlier of the last login and the fallback counts. */
  readonly checksBoth?: boolean;
  /** For entries that name no policy. */
  readonly defaultLimit?: number;
}

export const OPENLDAP_IDLE_RULE: IdleRule = {
  pointer: "pwdPolicySubentry",
  limit: "pwdMaxIdle",
  lastLogin: "pwdLastSuccess",
};

export const DS389_IDLE_RULE: IdleRule = {
  pointer: "acctPolicySubentry",
  limit: "accountInactivityLimit",
  lastLogin: "lastLoginTime",
};

export function idleAt(entry: Entry, rule: IdleRule, policy: Entry | undefined): number | undefined {
  const seconds = policy ? Number(textOf(policy, rule.limit)) : rule.defaultLimit;
  if (!seconds || seconds < 0) return undefined;
  const times = [rule.lastLogin, rule.fallback].flatMap(
    (name) => parseGeneralizedTime(textOf(entry, name ?? "")) ?? [],
  );
  return times.length === 0 ? undefined : Math.min(...times.slice(0, rule.checksBoth ? 2 : 1)) + seconds * 1000;
}

/** Undefined if a lock lasts until an admin lifts it. */
export function lockDuration(passwordPolicy: Entry | undefined): Policy["lockDuration"] {
  const seconds = Number(passwordPolicy && textOf(passwordPolicy, "pwdLockoutDuration"));
  return seconds > 0 ? seconds * 1000 : undefined;
}

export function enforcesLocks(passwordPolicy: Entry | undefined): boolean {
  return passwordPolicy !== undefined && textOf(passwordPolicy, "pwdLockout") === "TRUE";
}
