/** The token request (token rules 1 to 3). */
import { CHANGE_PASSWORD_RESPONSE } from "../../protocol/controls.js";
import { decodeTokenRequest, encodeTokenResponse } from "../../protocol/extensions.js";
import { ExtensionOid } from "../../protocol/oids.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import type { Account } from "../directory/directory.js";
import type { UserState } from "../directory/state.js";
import { audit, type Call, type Outcome, requireUser, unwilling } from "./call.js";

export async function requestToken(value: Buffer | undefined, call: Call): Promise<Outcome> {
  const { config, tokens, metrics } = call.services;
  if (!config.settings.tokensEnabled) throw new LdapError(ResultCode.protocolError, "tokens are switched off");
  const wanted = decodeTokenRequest(value);
  const { account, id, state } = await requirePasswordBind(call);
  const issued = tokens.issue(account, id, state, wanted);
  metrics.countIssue("token");
  audit(call, "issue", { kind: "token", tokenId: issued.tokenId });
  return { result: { code: ResultCode.success, name: ExtensionOid.tokenResponse, value: encodeTokenResponse(issued) } };
}

/** The gate for all that mints: a user's password bind, made with the password that the account has now. */
export async function requirePasswordBind(call: Call): Promise<{ account: Account; id: string; state: UserState }> {
  const { identity } = call;
  const { directory } = call.services;
  if (identity.kind !== "password") throw unwilling("this needs a bind with a user's password");
  if (identity.mustChangePassword) {
    const controls = [CHANGE_PASSWORD_RESPONSE];
    throw new LdapError(ResultCode.unwillingToPerform, "the password must be changed first", { controls });
  }
  const { account: atBind, id } = requireUser(call);
  const account = await directory.findAccount(identity.dn);
  const state = await directory.state.of(id);
  if (account?.id !== id || account.lock === "permanent") throw unwilling("the account has been locked or deleted");
  if (account.passwordChangedAt > atBind.passwordChangedAt || state.notBefore.password > identity.boundAt) {
    throw unwilling("the password has changed since this bind; bind again");
  }
  return { account, id, state };
}
