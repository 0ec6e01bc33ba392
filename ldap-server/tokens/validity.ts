/** Token rule 6, as pure functions. Each returns why something is invalid, or undefined if it is valid. */
import { endsAccess, STATUS_WORDS, statusAt } from "../../protocol/account-status.js";
import type { Account } from "../directory/account.js";
import type { AppPasswordRecord, LinkBasis, UserState } from "../directory/state.js";
import { type Claims, type OwnClaims, seenCutoffOf } from "./claims.js";

const PASSWORD_CHANGED = "the password has changed since";
export const REVOKED = "it was revoked";
/** Every front hears of a cutoff within this many milliseconds. */
const CUTOFF_DELAY = 5000;

/** A user's password bind that still holds: what tokens and app passwords are minted from. */
export interface Standing {
  readonly account: Account;
  readonly id: string;
  readonly state: UserState;
  readonly boundAt: number;
  /** The ID of the outside provider that stood in for the password. */
  readonly via?: string;
}

export function accountProblem(account: Account, now: number): string | undefined {
  const status = statusAt(account.bars, now);
  return endsAccess(status) ? `the account ${STATUS_WORDS[status]}` : undefined;
}

/** Whether the password has changed since a bind, by the directory's record or by the front's own. */
export function wasChangedSince(
  bind: { passwordChangedAt: number; boundAt: number },
  account: Account,
  state: UserState,
): boolean {
  // OpenLDAP removes the time of the last change along with the password, so a time that is gone is a change too.
  const isGone = account.passwordChangedAt === 0 && bind.passwordChangedAt > 0;
  return isGone || account.passwordChangedAt > bind.passwordChangedAt || bind.boundAt < state.notBefore.password;
}

/**
 * Catches a credential that a fast clock dated after the cutoff that was meant to end it. Had it really been minted
 * that late, its front would have known of the cutoff, and `seenCutoff` would show that.
 */
function wasSweptAway(orderedAt: number, seenCutoff: number | undefined, { sweep }: UserState): boolean {
  if (sweep?.sweptAt === undefined || seenCutoff === undefined) return false;
  return seenCutoff < sweep.notBefore && orderedAt > sweep.sweptAt + CUTOFF_DELAY;
}

export function tokenProblem(claims: Claims, account: Account, state: UserState, now: number): string | undefined {
  const problem = accountProblem(account, now);
  if (problem !== undefined) return problem;
  if ("dn" in claims) {
    if (account.createdAt > claims.issuedAt) return "the entry is younger than the token";
    // A token of 389-DS is dated in whole seconds. A password change in the same second ends it, unless that is the
    // password which the entry was created with.
    const wasChanged = account.passwordChangedAt > account.createdAt;
    if (wasChanged && account.passwordChangedAt >= claims.issuedAt) return PASSWORD_CHANGED;
  } else if (wasChangedSince(claims, account, state)) {
    return PASSWORD_CHANGED;
  }
  return isRevoked(claims, state) ? REVOKED : undefined;
}

/** Whether the outside account that a login came by has been unlinked since. */
export function wasUnlinkedSince(
  { via, boundAt }: Pick<OwnClaims, "via" | "boundAt">,
  { records }: UserState,
): boolean {
  return (
    via !== undefined &&
    records.some(
      (record) => record.kind === "revoked" && record.id.startsWith(`via.${via}.`) && boundAt < record.issuedAt,
    )
  );
}

export function isRevoked(claims: Claims, state: UserState): boolean {
  if ("entryId" in claims && wasUnlinkedSince(claims, state)) return true;
  // A second factor ends every token minted without a code: those of 389-DS, and those from before the enrolment.
  if (state.factor && ("dn" in claims || claims.boundAt < state.factor.enrolledAt)) return true;
  if (claims.orderedAt < state.notBefore.tokens || state.revokedTokens.has(claims.tokenId)) return true;
  return state.sweep !== undefined && wasSweptAway(claims.orderedAt, seenCutoffOf(claims), state);
}

export function appPasswordProblem(
  record: AppPasswordRecord,
  account: Account,
  state: UserState,
  now: number,
): string | undefined {
  const problem = accountProblem(account, now);
  if (problem !== undefined) return problem;
  if (record.expiresAt !== undefined && now >= record.expiresAt) return "it has expired";
  if (wasChangedSince(record, account, state)) return PASSWORD_CHANGED;
  return record.createdAt < state.notBefore.all ? REVOKED : undefined;
}

/** A link ends as an app password of that user would, had it been made at the same time. */
export function isLinkOutdated(basis: LinkBasis, account: Account, state: UserState): boolean {
  const { orderedAt, seenCutoff, passwordChangedAt } = basis;
  if (wasChangedSince({ passwordChangedAt, boundAt: orderedAt }, account, state)) return true;
  return orderedAt < state.notBefore.all || wasSweptAway(orderedAt, seenCutoff, state);
}
