/** Token rule 6, as pure functions. Each returns why something is invalid, or undefined if it is valid. */
import type { Account } from "../directory/directory.js";
import type { AppPasswordRecord, UserState } from "../directory/state.js";
import type { Claims } from "./claims.js";

const LOCKED = "the account is locked";
const PASSWORD_CHANGED = "the password has changed since";
export const REVOKED = "it was revoked";

/** A user's password bind that still holds: what tokens and app passwords are minted from. */
export interface Standing {
  readonly account: Account;
  readonly id: string;
  readonly state: UserState;
  readonly boundAt: number;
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

export function tokenProblem(claims: Claims, account: Account, state: UserState): string | undefined {
  if (account.isLocked) return LOCKED;
  if ("dn" in claims) {
    if (account.createdAt > claims.issuedAt) return "the entry is younger than the token";
    // Its time is a whole second. In a tie the change wins, unless it is the password that the entry came with.
    const wasChanged = account.passwordChangedAt > account.createdAt;
    if (wasChanged && account.passwordChangedAt >= claims.issuedAt) return PASSWORD_CHANGED;
  } else if (wasChangedSince(claims, account, state)) {
    return PASSWORD_CHANGED;
  }
  return claims.issuedAt < state.notBefore.tokens || state.revokedTokens.has(claims.tokenId) ? REVOKED : undefined;
}

export function appPasswordProblem(
  record: AppPasswordRecord,
  account: Account,
  state: UserState,
  now: number,
): string | undefined {
  if (account.isLocked) return LOCKED;
  if (record.expiresAt !== undefined && now >= record.expiresAt) return "it has expired";
  if (wasChangedSince(record, account, state)) return PASSWORD_CHANGED;
  return record.createdAt < state.notBefore.all ? REVOKED : undefined;
}
