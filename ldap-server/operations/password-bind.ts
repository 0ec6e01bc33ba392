/** A password bind is proof of a password only for as long as that is the account's password. */
import { CHANGE_PASSWORD_RESPONSE } from "../../protocol/controls.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import type { Identity, PasswordIdentity } from "../identity.js";
import { type Standing, wasChangedSince } from "../tokens/validity.js";
import { type Call, requireUser, type Services, unwilling } from "./call.js";

/** The gate for all that mints: a user's password bind, made with the password that the account has now. */
export function requirePasswordBind(call: Call): Promise<Standing> {
  const { identity } = call;
  if (identity.kind !== "password") throw unwilling("this needs a bind with a user's password");
  if (identity.mustChangePassword) {
    const controls = [CHANGE_PASSWORD_RESPONSE];
    throw new LdapError(ResultCode.unwillingToPerform, "the password must be changed first", { controls });
  }
  return currentStanding(identity, call);
}

/** For writes: whoever kept a connection open with a stolen password must not be able to undo its reset. */
export async function refuseOutdatedPassword(call: Call): Promise<void> {
  const { identity } = call;
  if (identity.kind === "password" && identity.account?.id !== undefined) await currentStanding(identity, call);
}

/** A client that has set its own password knows the new one, so its bind counts as one made with it. */
export async function afterOwnPasswordChange(identity: Identity, { clock, directory }: Services): Promise<Identity> {
  if (identity.kind !== "password") return identity;
  const boundAt = clock.stamp();
  const account = await directory.findAccount(identity.dn, true).catch(() => undefined);
  const isSameEntry = account !== undefined && account.id === identity.account?.id;
  return isSameEntry ? { ...identity, account, boundAt, mustChangePassword: false } : identity;
}

async function currentStanding({ dn, boundAt }: PasswordIdentity, call: Call): Promise<Standing> {
  const { directory } = call.services;
  const { account: atBind, id } = requireUser(call);
  const account = await directory.findAccount(dn);
  const state = await directory.state.of(id);
  if (account?.id !== id || account.isLocked) throw unwilling("the account has been locked or deleted");
  if (wasChangedSince({ passwordChangedAt: atBind.passwordChangedAt, boundAt }, account, state)) {
    throw unwilling("the password has changed since this bind; bind again");
  }
  return { account, id, state, boundAt };
}
