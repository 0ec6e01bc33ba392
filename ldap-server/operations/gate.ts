/** Checks a call against its rows in `rights.ts`: once before it runs, and again at the moment of its write. */
import { CHANGE_PASSWORD_RESPONSE } from "../../protocol/controls.js";
import { ControlOid } from "../../protocol/oids.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import type { Account } from "../directory/account.js";
import type { Asker, Guard, Snapshot } from "../directory/directory.js";
import { forbidden } from "../directory/refusals.js";
import { accountOf, type Identity, isTokenBound, mayBeAdmin } from "../identity.js";
import { accountProblem, type Standing, wasChangedSince } from "../tokens/validity.js";
import { type Call, type Services, unwilling } from "./call.js";
import { type Action, type Needs, RIGHTS } from "./rights.js";

/**
 * Throws `invalidCredentials` if the connection's token or account is no longer valid. This runs before every
 * operation, so the client keeps getting that answer until it binds again.
 */
export async function recheck(identity: Identity, services: Services): Promise<void> {
  if (isTokenBound(identity)) await services.tokens.authenticate(identity.dn, identity.secret());
  else if (identity.kind === "password" && identity.account !== undefined)
    requireSameAccount(identity.account, await services.directory.findAccount(identity.dn), services);
}

/** Throws unless the caller may do this. An operation that finds out more about its request may demand another row. */
export async function demand(call: Call, action: Action): Promise<void> {
  const needs: Needs | undefined = RIGHTS[action];
  if (needs === undefined) throw unwilling("nobody may do this");
  const { identity } = call;
  call.needs.push(needs);
  judgeBind(needs, call);
  const account = accountOf(identity);
  const asksIfAdmin = dependsOnAdmin(needs, call);
  if (account?.id !== undefined && (asksIfAdmin || (needs.currentPassword && identity.kind === "password"))) {
    call.snapshot = await call.services.directory.snapshot(account, asksIfAdmin);
    confirmCredential(call, call.snapshot);
  }
  judgeAccount(needs, call, call.snapshot);
}

/** Packs every check that the call has passed into a guard, which the directory runs again as it writes. */
export function guardOf(call: Call): Guard {
  const account = accountOf(call.identity);
  return {
    subjects: account?.id === undefined ? [] : [account],
    asksIfAdmin: call.needs.some((needs) => dependsOnAdmin(needs, call)),
    check([snapshot]) {
      if (snapshot) confirmCredential(call, snapshot);
      for (const needs of call.needs) judgeAccount(needs, call, snapshot);
    },
  };
}

export function askerOf(call: Call): Asker {
  return { identity: call.identity, exchange: call.exchange, guard: guardOf(call) };
}

/** The bound user. It throws if the caller has no entry, which `entry` in the operation's row rules out. */
export function userOf({ identity }: Call): { account: Account; id: string } {
  const account = accountOf(identity);
  if (account?.id === undefined) throw unwilling("bind as a user of the directory first");
  return { account, id: account.id };
}

/**
 * The account and state that `demand` checked for a password bind. Credentials are minted from this same reading, so
 * that no change can slip in between the check and the minting.
 */
export function standingOf(call: Call): Standing {
  const { identity, snapshot } = call;
  if (identity.kind !== "password" || !snapshot?.account) throw new Error("the password bind has not been checked");
  return { account: snapshot.account, id: userOf(call).id, state: snapshot.state, boundAt: identity.boundAt };
}

/** Checks the needs that can be judged from the connection alone. */
function judgeBind(needs: Needs, call: Call): void {
  const { identity, peer, services } = call;
  const { kinds, code, message } = needs.credentials;
  if (needs.tls && !peer.isEncrypted && services.config.settings.requireTls && !peer.isLoopback) {
    throw new LdapError(ResultCode.confidentialityRequired, "use LDAPS or StartTLS to send a secret");
  }
  if (!kinds.includes(identity.kind)) throw new LdapError(code, message);
  if (needs.settledPassword && identity.kind === "password" && identity.mustChangePassword) {
    const controls = [CHANGE_PASSWORD_RESPONSE];
    throw new LdapError(ResultCode.unwillingToPerform, "the password must be changed first", { controls });
  }
  if (needs.entry) userOf(call);
  if (needs.writeScope && isTokenBound(identity) && !identity.canWrite) {
    throw forbidden(`this ${identity.kind === "delegated" ? "access token" : "app password"} can only read`);
  }
}

/** Checks the needs that may stop being met while a request waits, which is why the guard repeats them. */
function judgeAccount(needs: Needs, call: Call, snapshot: Snapshot | undefined): void {
  const { identity } = call;
  if (needs.currentPassword && hasOutdatedPassword(identity, snapshot)) {
    throw unwilling("the password has changed since this bind; bind again");
  }
  const enrolledAt = snapshot?.state.factor?.enrolledAt;
  if (
    needs.currentPassword &&
    identity.kind === "password" &&
    enrolledAt !== undefined &&
    enrolledAt !== identity.factorOf
  ) {
    throw unwilling("a second factor has been set up since this bind; bind again, with a code");
  }
  const isAdmin = identity.kind === "root" || (snapshot?.isAdmin === true && mayBeAdmin(identity));
  // An upstream sees only the user, not the app, so it would give the app all of an admin's rights.
  if (needs.recentLogin && identity.kind === "delegated" && snapshot?.isAdmin)
    throw forbidden("for an admin, an app may change only the profile, without keys and mail");
  if (needs.admin && !isAdmin) throw forbidden("only admins may do this");
  if ((needs.recentLogin === "everyone" || (needs.recentLogin && isAdmin)) && isOldLogin(call)) {
    const controls = [{ oid: ControlOid.recentLoginNeeded, critical: false }];
    throw new LdapError(ResultCode.insufficientAccessRights, "this needs a recent login; log in again", { controls });
  }
}

function hasOutdatedPassword(identity: Identity, snapshot: Snapshot | undefined): boolean {
  if (identity.kind === "root") return !identity.isCurrent();
  if (identity.kind !== "password" || !identity.account || !snapshot?.account) return false;
  const { boundAt, account } = identity;
  return wasChangedSince({ passwordChangedAt: account.passwordChangedAt, boundAt }, snapshot.account, snapshot.state);
}

function isOldLogin({ identity, services: { config, clock } }: Call): boolean {
  const limit = config.settings.recentLogin * 1000;
  return identity.kind === "token" && limit > 0 && clock.now() - identity.issuedAt >= limit;
}

function dependsOnAdmin(needs: Needs, call: Call): boolean {
  return (
    needs.admin === true ||
    (needs.recentLogin === "admins" && isOldLogin(call)) ||
    (needs.recentLogin !== undefined && call.identity.kind === "delegated")
  );
}

function confirmCredential(call: Call, { account, state }: Snapshot): void {
  const current = requireSameAccount(userOf(call).account, account, call.services);
  if (isTokenBound(call.identity)) call.services.tokens.confirm(call.identity, current, state);
}

function requireSameAccount(atBind: Account, current: Account | undefined, { clock }: Services): Account {
  const isSame = current !== undefined && current.id === atBind.id;
  const problem = isSame ? accountProblem(current, clock.now()) : "the account has been renamed or deleted";
  if (current !== undefined && problem === undefined) return current;
  throw new LdapError(ResultCode.invalidCredentials, problem ?? "");
}
