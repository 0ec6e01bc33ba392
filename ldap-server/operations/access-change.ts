/** Wraps the writes that decide who can log in to an account: a new password, a lock or an end date. */
import type { Dn } from "../../protocol/dn.js";
import { type Result, ResultCode } from "../../protocol/result.js";
import { NO_STATE, type UserState } from "../directory/state.js";
import { accountOf, type Identity } from "../identity.js";
import type { Call, Outcome, Services } from "./call.js";

/** Runs `write` in the account's turn. Turns go by DN, so `target` must be spelled as the directory spells it. */
export function changeAccess(
  call: Call,
  target: Dn,
  setsPassword: boolean,
  write: () => Promise<Result>,
): Promise<Outcome> {
  const { identity, services } = call;
  const isOwn = target.equals(accountOf(identity)?.dn);
  return services.turns.take(target.key, isOwn, async () => {
    const result = await (setsPassword ? services.identities.aroundPasswordChange(target, isOwn, write) : write());
    const isRenewed = isOwn && setsPassword && result.code === ResultCode.success;
    // This must happen within the turn, or a reset that came next would be taken for the client's own change.
    return { result, identity: isRenewed ? await afterOwnPasswordChange(identity, services) : undefined };
  });
}

/**
 * Dates a password bind no earlier than the last known password change or second-factor enrolment. A front with a
 * faster clock may have dated those, and the bind must not seem to come before them.
 */
export function bindTime(stamp: number, state: UserState): number {
  return Math.max(stamp, state.notBefore.password, state.factor?.enrolledAt ?? 0);
}

/** A client that has set its own password knows the new one, so its bind counts as one made with it. */
async function afterOwnPasswordChange(identity: Identity, services: Services): Promise<Identity> {
  if (identity.kind !== "password") return identity;
  const stamp = services.clock.stamp();
  const state = await services.directory.state.of(identity.account?.id ?? "nobody").catch(() => NO_STATE);
  const boundAt = bindTime(stamp, state);
  const account = await services.directory.findAccount(identity.dn, true).catch(() => undefined);
  const isSameEntry = account !== undefined && account.id === identity.account?.id;
  return isSameEntry ? { ...identity, account, boundAt, mustChangePassword: false } : identity;
}
