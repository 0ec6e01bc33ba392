/** The token request (token rules 1 to 3). */
import { decodeTokenRequest, encodeTokenResponse } from "../../protocol/extensions.js";
import { ExtensionOid } from "../../protocol/oids.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import { audit, type Call, type Outcome, type Route } from "./call.js";
import { standingOf } from "./gate.js";

export function routeTokenRequest(value: Buffer | undefined, call: Call): Route {
  if (!call.services.config.settings.tokensEnabled)
    throw new LdapError(ResultCode.protocolError, "tokens are switched off");
  const wanted = decodeTokenRequest(value);
  return { action: "tokenRequest", run: () => issueToken(wanted, call) };
}

function issueToken(lifetime: number | undefined, call: Call): Outcome {
  const { tokens, metrics } = call.services;
  const issued = tokens.issue(standingOf(call), lifetime);
  metrics.countIssue("token");
  audit(call, "issue", { kind: "token", tokenId: issued.tokenId });
  return { result: { code: ResultCode.success, name: ExtensionOid.tokenResponse, value: encodeTokenResponse(issued) } };
}
