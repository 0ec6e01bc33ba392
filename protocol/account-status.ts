/** Whether an account may bind, from the attributes of OpenLDAP's password policy and of 389-DS, and the time. */
import { type Entry, textOf, textsOf } from "./entry.js";
import { parseGeneralizedTime } from "./generalized-time.js";

/** `locked-out` follows wrong passwords, which anyone can send, so it stops the password and ends no credential. */
export const ACCOUNT_STATUSES = ["active", "locked", "not-started", "ended", "idle", "locked-out"] as const;
export type AccountStatus = (typeof ACCOUNT_STATUSES)[number];

/** A stretch of time in which an account is not active. Times are milliseconds. */
export interface Bar {
  readonly status: AccountStatus;
  readonly from: number;
  readonly until: number;
}

/** What the directory's policies add to an entry's own attributes. */
export interface Policy {
  /** How long a dated lock lasts, in milliseconds. */
  readonly lockDuration?: number;
  /** Whether a lockout after wrong passwords is in force at all. */
  readonly hasLockouts: boolean;
  /** When the account will have gone unused for too long. */
  readonly idleAt?: number;
  readonly heedsShadowExpiry?: boolean;
}

export const STATUS_ATTRIBUTES = [
  "nsAccountLock",
  "pwdAccountLockedTime",
  "pwdFailureTime",
  "pwdStartTime",
  "pwdEndTime",
  "shadowExpire",
  "passwordRetryCount",
  "accountUnlockTime",
];
export const DAY = 86_400_000;
/** The value of pwdAccountLockedTime that only an admin takes away. */
export const LOCKED_FOR_GOOD = "000001010000Z";

const NO_BARS: readonly Bar[] = [];

/** As in OpenLDAP, a time that cannot be read keeps the account out. */
export function readBars(entry: Entry, policy: Policy = { hasLockouts: true }): readonly Bar[] {
  const bars: Bar[] = [];
  const bar = (status: AccountStatus, from = -Infinity, until = Infinity): number => bars.push({ status, from, until });
  const [start, end, lock] = ["pwdStartTime", "pwdEndTime", "pwdAccountLockedTime"].map((name) => textOf(entry, name));
  if (textsOf(entry, "nsAccountLock").some((value) => /^\s*true\s*$/i.test(value))) bar("locked");
  if (end !== undefined) bar("ended", parseGeneralizedTime(end));
  // shadow(5) counts days since 1970, and has -1 and 0 for no date.
  const expiryDay = policy.heedsShadowExpiry ? Number(textOf(entry, "shadowExpire")) : 0;
  if (expiryDay > 0) bar("ended", expiryDay * DAY);
  if (start !== undefined) bar("not-started", undefined, parseGeneralizedTime(start));
  if (policy.idleAt !== undefined) bar("idle", policy.idleAt);
  if (lock !== undefined) {
    const lockedAt = parseGeneralizedTime(lock) ?? 0;
    const until = lockedAt + (policy.lockDuration ?? Infinity);
    if (lockedAt <= 0) bar("locked");
    else if (!isLockout(entry)) bar("locked", lockedAt, until);
    else if (policy.hasLockouts) bar("locked-out", lockedAt, until);
  }
  // 389-DS sets this time at a lockout, and to 1970 for one that only an admin lifts.
  const unlockAt = parseGeneralizedTime(textOf(entry, "accountUnlockTime"));
  if (policy.hasLockouts && unlockAt !== undefined && Number(textOf(entry, "passwordRetryCount")) > 0)
    bar("locked-out", undefined, unlockAt > 1000 ? unlockAt : Infinity);
  return bars.length > 0 ? bars : NO_BARS;
}

/** OpenLDAP marks a lockout like a lock, with the time of the failure that caused it. */
export function isLockout(entry: Entry): boolean {
  const lockedAt = textOf(entry, "pwdAccountLockedTime")?.slice(0, "YYYYMMDDHHMMSS".length);
  return lockedAt !== undefined && textsOf(entry, "pwdFailureTime").some((failedAt) => failedAt.startsWith(lockedAt));
}

export function statusAt(bars: readonly Bar[], now: number): AccountStatus {
  return bars.find(({ from, until }) => from <= now && now < until)?.status ?? "active";
}

/** Whether tokens, app passwords and links are refused too. */
export function endsAccess(status: AccountStatus): boolean {
  return status !== "active" && status !== "locked-out";
}

/** The next time at which access is due to end. */
export function accessEndsAt(bars: readonly Bar[], now: number): number {
  return Math.min(...bars.filter(({ status, until }) => endsAccess(status) && until > now).map(({ from }) => from));
}

/** What an admin does about a status other than active. */
export function cureFor(status: AccountStatus): string {
  return status === "ended" ? "change or remove the end date first" : "unlock it first";
}

/** Each completes the sentence "The account …". */
export const STATUS_WORDS: Record<AccountStatus, string> = {
  active: "is active",
  locked: "is locked",
  "not-started": "has not reached its start date",
  ended: "is past its end date",
  idle: "has gone unused for too long",
  "locked-out": "is locked out after wrong passwords",
};
