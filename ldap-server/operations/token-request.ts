/** The token request (token rules 1 to 3). */
import { decodeTokenRequest, encodeTokenResponse } from "../../protocol/extensions.js";
import { ExtensionOid } from "../../protocol/oids.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import { audit, type Call, type Outcome } from "./call.js";
import { requirePasswordBind } from "./password-bind.js";

export async function requestToken(value: Buffer | undefined, call: Call): Promise<Outcome> {
  const { config, tokens, metrics } = call.services;
  if (!config.settings.tokensEnabled) throw new LdapError(ResultCode.protocolError, "tokens are switched off");
  const wanted = decodeTokenRequest(value);
  const issued = tokens.issue(await requirePasswordBind(call), wanted);
  metrics.countIssue("token");
  audit(call, "issue", { kind: "token", tokenId: issued.tokenId });
  return { result: { code: ResultCode.success, name: ExtensionOid.tokenResponse, value: encodeTokenResponse(issued) } };
}
