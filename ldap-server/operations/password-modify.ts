/** Password Modify (RFC 3062): the one way for a token-bound client to set a password (token rule 7). */
import { Dn, MAX_DN_LENGTH } from "../../protocol/dn.js";
import { decodePasswordModify, type PasswordModify } from "../../protocol/extensions.js";
import { LdapError, type Result, ResultCode } from "../../protocol/result.js";
import type { Account } from "../directory/account.js";
import { forbidden, WrongOldPassword } from "../directory/refusals.js";
import { refuseCriticalControls } from "../directory/single-entry.js";
import { accountOf, rootIdentity } from "../identity.js";
import { checkNewPassword, MAX_PASSWORD_BYTES } from "../passwords/hasher.js";
import { guessTarget } from "../passwords/throttle.js";
import { changeAccess } from "./access-change.js";
import { isRootPassword } from "./bind.js";
import { audit, type Call, isAdmin, type Outcome, type Route, unwilling, vetNewPassword } from "./call.js";
import { saveConfig } from "./config.js";
import { askerOf, demand } from "./gate.js";
import { remember } from "./history.js";

export function routePasswordModify(value: Buffer | undefined, call: Call): Route {
  const change = decodePasswordModify(value);
  return { action: "passwordModify", run: () => passwordModify(change, call) };
}

async function passwordModify(change: PasswordModify, call: Call): Promise<Outcome> {
  const { identity } = call;
  const { directory, config, tokens } = call.services;
  const { oldPassword, newPassword } = change;
  if (oldPassword && (oldPassword.length === 0 || oldPassword.length > MAX_PASSWORD_BYTES))
    throw new WrongOldPassword();
  if (oldPassword && tokens.isOurs(oldPassword.toString("latin1"))) throw new WrongOldPassword();
  if (newPassword) await vetNewPassword(call, newPassword);

  const name = change.user?.replace(/^(dn|u):/i, "") || identity.dn;
  if (name.length > MAX_DN_LENGTH) throw new LdapError(ResultCode.invalidDnSyntax, "the name is too long");
  if (identity.kind === "root" && config.settings.rootDn.equals(Dn.tryParse(name))) {
    return { result: await changeRootPassword(change, call), identity: rootIdentity(config) };
  }
  const target = await directory.findTarget(name);
  const isOwn = target !== undefined && target.dn.equals(accountOf(identity)?.dn);
  call.facts.target = target?.dn.text;
  if (!(isOwn && oldPassword)) await demand(call, "writePassword");
  if (target === undefined) {
    const mayKnow = accountOf(identity) === undefined || (await isAdmin(call));
    throw mayKnow ? new LdapError(ResultCode.noSuchObject, "no single user has that name") : forbidden("not allowed");
  }

  const { factors } = call.services;
  if (isOwn && (await factors.isRequiredOf(target)) && !(await factors.isEnrolled(target.id)))
    throw unwilling("set up a second factor first, by logging in to the portal again");

  const outcome = await changeUserPassword(target, change, call);
  if (outcome.result.code !== ResultCode.success) return outcome;
  audit(call, "write", { attributes: ["userPassword"] });
  remember(call, target.id, { type: "password" });
  return outcome;
}

/** An old password is a guess like any other, so it counts against the account. */
function changeUserPassword(target: Account, change: PasswordModify, call: Call): Promise<Outcome> {
  const perform = (): Promise<Outcome> =>
    changeAccess(call, target.dn, true, () => call.session.changePassword(target, change, askerOf(call)));
  if (change.oldPassword === undefined) return perform();
  return call.services.throttle.attempt(guessTarget(target.dn.text, true), async (judge) => {
    const outcome = await perform().catch((error: unknown) => {
      if (error instanceof WrongOldPassword) judge(false);
      throw error;
    });
    // These are the results with which 389-DS and OpenLDAP refuse a wrong old password.
    const { code } = outcome.result;
    if (code === ResultCode.invalidCredentials || code === ResultCode.unwillingToPerform) judge(false);
    return outcome;
  });
}

async function changeRootPassword({ oldPassword, newPassword }: PasswordModify, call: Call): Promise<Result> {
  const { config, hasher } = call.services;
  refuseCriticalControls(call.exchange.controls);
  if (newPassword === undefined) throw unwilling("give the root DN's new password");
  if (oldPassword && !(await isRootPassword(oldPassword, call))) throw new WrongOldPassword();
  checkNewPassword(newPassword, config.settings.minimumPasswordLength);
  return saveConfig({ rootPassword: [await hasher.hash(newPassword)] }, call);
}
