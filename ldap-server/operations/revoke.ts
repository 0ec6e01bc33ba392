/** The ways to revoke: one token, all of one's own, all of any user's, and everyone's. */
import type { OwnRequest, OwnResponse } from "../../protocol/own-operations.js";
import { LdapError, ResultCode, SUCCESS } from "../../protocol/result.js";
import { accountOf, isTokenBound } from "../identity.js";
import { accessTokens } from "../tokens/access-tokens.js";
import { isRevoked } from "../tokens/validity.js";
import { revokeAppPassword } from "./app-passwords.js";
import { audit, type Call, findUser, type Outcome, type Route, unwilling } from "./call.js";
import { saveConfig } from "./config.js";
import { demand, guardOf, userOf } from "./gate.js";

/** Whether a request names the credential that the connection is bound with. Even a read-only one may end itself. */
export function isOwnCredential({ identity }: Call, id?: string): boolean {
  return isTokenBound(identity) && (id === undefined || id === identity.tokenId);
}

/** Revokes all of the caller's own tokens, app passwords and links (token rule 8). */
export function routeRevoke(value: Buffer | undefined, call: Call): Route {
  // lib389 sends an empty SEQUENCE where no value is called for.
  if (value?.length && value.toString("hex") !== "3000") {
    throw new LdapError(ResultCode.protocolError, "the revoke request takes no value");
  }
  const run = async (): Promise<Outcome> => {
    const { account, id } = userOf(call);
    await call.services.revocations.revokeAll(id, { guard: guardOf(call) });
    audit(call, "revocation", { kind: "all", target: account.dn.text });
    return { result: SUCCESS };
  };
  return { action: "revoke", run };
}

export async function revokeUser({ user }: OwnRequest<"revokeUser">, call: Call): Promise<OwnResponse<"revokeUser">> {
  const { account, id } = await findUser(call, user);
  await call.services.revocations.revokeAll(id, { guard: guardOf(call) });
  audit(call, "revocation", { kind: "all" });
  return { dn: account.dn.text };
}

/** Without a token in the request, revokes what the connection is bound with. */
export async function revokeToken(
  { token }: OwnRequest<"revokeToken">,
  call: Call,
): Promise<OwnResponse<"revokeToken">> {
  const { identity } = call;
  const { tokens, revocations } = call.services;
  if (token === undefined && identity.kind === "app-password") return revokeAppPassword({ id: identity.tokenId }, call);
  const text = token ?? (isTokenBound(identity) ? identity.secret() : "");
  const grant = accessTokens.open(tokens.ring, text);
  const claims = grant ? { ...grant.login, tokenId: grant.id } : tokens.ring.read(text)?.claims;
  if (claims === undefined) throw unwilling("there is no token of this front to revoke");
  const owner = token === undefined ? accountOf(identity) : await tokens.ownerOf(claims);
  if (owner?.id === undefined || owner.id !== accountOf(identity)?.id) await demand(call, "revokeUser");
  if (owner?.id === undefined) throw new LdapError(ResultCode.noSuchObject, "the token's entry no longer exists");
  await revocations.revokeToken(owner.id, claims, guardOf(call));
  audit(call, "revocation", { kind: "token", tokenId: claims.tokenId, target: owner.dn.text });
  return {};
}

/**
 * Ends a token that cannot bind at the moment but may again: its user was renamed, tokens are switched off, or the TTL
 * was lowered. Holding it is enough, as in RFC 7009.
 */
export async function logout({ token }: OwnRequest<"logout">, call: Call): Promise<OwnResponse<"logout">> {
  const { tokens, revocations, directory, clock } = call.services;
  const claims = tokens.ring.read(token)?.claims;
  const owner = claims && claims.expiresAt > clock.now() ? await tokens.ownerOf(claims) : undefined;
  if (!claims || owner?.id === undefined || isRevoked(claims, await directory.state.of(owner.id)))
    return { revoked: false };
  await revocations.revokeToken(owner.id, claims);
  audit(call, "revocation", { kind: "token", tokenId: claims.tokenId, target: owner.dn.text });
  return { revoked: true };
}

/** The emergency stop. Replacing the keys ends every token and link. App passwords need no key, so they are removed. */
export async function revokeEverything(_request: object, call: Call): Promise<OwnResponse<"revokeEverything">> {
  saveConfig({ primaryKey: [] }, call);
  const appPasswords = await call.services.revocations.removeAllAppPasswords();
  audit(call, "revocation", { kind: "everything" });
  return { appPasswords };
}
