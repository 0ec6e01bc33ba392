/** The three ways to revoke: one token, all of one's own, and all of any user's. */
import type { OwnRequest, OwnResponse } from "../../protocol/own-operations.js";
import { LdapError, ResultCode, SUCCESS } from "../../protocol/result.js";
import { accountOf, isTokenBound } from "../identity.js";
import { revokeAppPassword } from "./app-passwords.js";
import {
  audit,
  type Call,
  findUser,
  type Outcome,
  requireAdmin,
  requireUser,
  requireWriteScope,
  unwilling,
} from "./call.js";

/** Token rule 8. */
export async function revokeOwnTokens(value: Buffer | undefined, call: Call): Promise<Outcome> {
  // lib389 sends an empty SEQUENCE where no value is called for.
  if (value?.length && value.toString("hex") !== "3000") {
    throw new LdapError(ResultCode.protocolError, "the revoke request takes no value");
  }
  const { account, id } = requireUser(call);
  requireWriteScope(call);
  await call.services.revocations.revokeAll(id);
  audit(call, "revocation", { kind: "all", target: account.dn.text });
  return { result: SUCCESS };
}

export async function revokeUser({ user }: OwnRequest<"revokeUser">, call: Call): Promise<OwnResponse<"revokeUser">> {
  await requireAdmin(call);
  requireWriteScope(call);
  const { account, id } = await findUser(call, user);
  await call.services.revocations.revokeAll(id);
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
  if (identity.kind === "anonymous") throw unwilling("bind first");
  if (token === undefined && identity.kind === "app-password") return revokeAppPassword({ id: identity.tokenId }, call);
  requireWriteScope(call);
  const claims = tokens.ring.read(token ?? (isTokenBound(identity) ? identity.secret() : ""))?.claims;
  if (claims === undefined) throw unwilling("there is no token of this front to revoke");
  const owner = token === undefined ? accountOf(identity) : await tokens.ownerOf(claims);
  if (owner?.id === undefined || owner.id !== accountOf(identity)?.id) await requireAdmin(call);
  if (owner?.id === undefined) throw new LdapError(ResultCode.noSuchObject, "the token's entry no longer exists");
  await revocations.revokeToken(owner.id, claims);
  audit(call, "revocation", { kind: "token", tokenId: claims.tokenId, target: owner.dn.text });
  return {};
}
