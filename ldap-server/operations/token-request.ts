/** The token request (token rules 1 to 3). */
import { decodeTokenRequest, encodeTokenResponse, type IssuedToken } from "../../protocol/extensions.js";
import { ExtensionOid } from "../../protocol/oids.js";
import { LdapError, ResultCode, SUCCESS } from "../../protocol/result.js";
import type { Standing } from "../tokens/validity.js";
import { audit, type Call, type Outcome, type Route } from "./call.js";
import { standingOf } from "./gate.js";
import { rememberLogin } from "./history.js";

export function routeTokenRequest(value: Buffer | undefined, call: Call): Route {
  requireTokens(call);
  const wanted = decodeTokenRequest(value);
  const run = (): Outcome => {
    const issued = issueToken(standingOf(call), wanted, call);
    return { result: { ...SUCCESS, name: ExtensionOid.tokenResponse, value: encodeTokenResponse(issued) } };
  };
  return { action: "tokenRequest", run };
}

export function requireTokens({ services }: Call): void {
  if (!services.config.settings.tokensEnabled) throw new LdapError(ResultCode.protocolError, "tokens are switched off");
}

export function issueToken(standing: Standing, wanted: number | undefined, call: Call): IssuedToken {
  const { token, lifetime, claims } = call.services.tokens.issue(standing, wanted);
  call.services.metrics.countIssue("token");
  audit(call, "issue", {
    kind: "token",
    tokenId: claims.tokenId,
    provider: call.services.tokens.providerOf(claims)?.name,
  });
  rememberLogin(call, claims);
  return { token, lifetime };
}
