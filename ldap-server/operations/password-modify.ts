/** Password Modify (RFC 3062): the one way for a token-bound client to set a password (token rule 7). */
import { Dn, MAX_DN_LENGTH } from "../../protocol/dn.js";
import { decodePasswordModify, type PasswordModify } from "../../protocol/extensions.js";
import { LdapError, type Result, ResultCode } from "../../protocol/result.js";
import type { Account } from "../directory/directory.js";
import { forbidden, WrongOldPassword } from "../directory/refusals.js";
import { refuseCriticalControls } from "../directory/single-entry.js";
import { accountOf, isTokenBound } from "../identity.js";
import { checkNewPassword, MAX_PASSWORD_BYTES } from "../passwords/hasher.js";
import { guessTarget, isRootPassword } from "./bind.js";
import {
  audit,
  type Call,
  isAdmin,
  type Outcome,
  refuseTokenAsPassword,
  requireWriteScope,
  unwilling,
} from "./call.js";
import { saveConfig } from "./config.js";
import { afterOwnPasswordChange, refuseOutdatedPassword } from "./password-bind.js";

export async function passwordModify(value: Buffer | undefined, call: Call): Promise<Outcome> {
  const { identity } = call;
  const { directory, config, tokens } = call.services;
  const change = decodePasswordModify(value);
  if (identity.kind === "anonymous") throw unwilling("bind before you change a password");
  requireWriteScope(call);
  await refuseOutdatedPassword(call);
  const { oldPassword, newPassword } = change;
  if (oldPassword && (oldPassword.length === 0 || oldPassword.length > MAX_PASSWORD_BYTES))
    throw new WrongOldPassword();
  if (oldPassword && tokens.isOurs(oldPassword.toString("latin1"))) throw new WrongOldPassword();
  if (newPassword) refuseTokenAsPassword(call, newPassword);

  const name = change.user?.replace(/^(dn|u):/i, "") || identity.dn;
  if (name.length > MAX_DN_LENGTH) throw new LdapError(ResultCode.invalidDnSyntax, "the name is too long");
  if (identity.kind === "root" && config.settings.rootDn.equals(Dn.tryParse(name))) {
    return { result: await changeRootPassword(change, call) };
  }
  const target = await directory.findAccount(name, true);
  const isOwn = target !== undefined && target.dn.equals(accountOf(identity)?.dn);
  call.facts.target = target?.dn.text;
  if (isTokenBound(identity) && !(isOwn && oldPassword)) {
    throw forbidden("with a token you can change only your own password, and only with the old one");
  }
  if (target === undefined) {
    const mayKnow = accountOf(identity) === undefined || (await isAdmin(call));
    throw mayKnow ? new LdapError(ResultCode.noSuchObject, "no single user has that name") : forbidden("not allowed");
  }

  const result = await changeUserPassword(target, change, call);
  if (result.code !== ResultCode.success) return { result };
  audit(call, "write", { attributes: ["userPassword"] });
  return { result, identity: isOwn ? await afterOwnPasswordChange(identity, call.services) : identity };
}

/** An old password is a guess like any other, so it counts against the account. */
function changeUserPassword(target: Account, change: PasswordModify, call: Call): Promise<Result> {
  const perform = (): Promise<Result> => call.session.changePassword(target, change, call.identity, call.exchange);
  if (change.oldPassword === undefined) return perform();
  return call.services.throttle.attempt(guessTarget(target.dn.text, target), async (judge) => {
    const result = await perform().catch((error: unknown) => {
      if (error instanceof WrongOldPassword) judge(false);
      throw error;
    });
    // How 389-DS and OpenLDAP say the same.
    if (result.code === ResultCode.invalidCredentials || result.code === ResultCode.unwillingToPerform) judge(false);
    return result;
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
