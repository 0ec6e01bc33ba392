import { accessEndsAt } from "../../protocol/account-status.js";
import { isoTime, type OwnRequest, type OwnResponse } from "../../protocol/own-operations.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import { isTokenBound } from "../identity.js";
import { mintServiceToken, nodeFor, SERVICE_TOKEN_LIFETIME } from "../tokens/service-token.js";
import { audit, type Call, unwilling } from "./call.js";
import { standingOf, userOf } from "./gate.js";

/**
 * Mints a service token, which even a token-bound connection may do. A service token cannot bind, and expires no later
 * than the credential that asked for it, so it cannot prolong a login. A signed service cannot see a scope, so a
 * read-only app password gets no service token.
 */
export async function serviceToken(
  { service: name }: OwnRequest<"serviceToken">,
  call: Call,
): Promise<OwnResponse<"serviceToken">> {
  const { identity } = call;
  const { config, clock, metrics, tokens } = call.services;
  if (!config.settings.tokensEnabled) throw unwilling("tokens are switched off");
  const service = config.settings.services.find((each) => each.name === name);
  if (service === undefined) throw new LdapError(ResultCode.noSuchObject, "there is no such service");

  // The credential is checked again, as the TTL may have been lowered or an end date set since the bind.
  const credential = isTokenBound(identity) ? await tokens.authenticate(identity.dn, identity.secret()) : undefined;
  const [{ account }, { id }, now] = [credential ?? standingOf(call), userOf(call), clock.now()];
  const ends = [
    now + SERVICE_TOKEN_LIFETIME * 1000,
    credential?.expiresAt ?? Infinity,
    accessEndsAt(account.bars, now),
  ];
  const expires = Math.floor(Math.min(...ends) / 1000);
  const { token, secret, salt } = mintServiceToken(service, id, account.dn.text, expires);
  const expiresAt = isoTime(expires * 1000);
  metrics.countIssue("service-token");
  audit(call, "issue", { kind: "service-token", tokenId: salt, target: name, expiresAt });
  return {
    oauth_consumer_key: token,
    oauth_consumer_secret: secret,
    service_entry: nodeFor(id, service.nodes),
    expiresAt,
  };
}
