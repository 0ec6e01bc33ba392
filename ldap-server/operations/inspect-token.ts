import { isoTime, type OwnRequest, type OwnResponse } from "../../protocol/own-operations.js";
import { isAppPassword } from "../tokens/app-passwords.js";
import { TokenRefusal } from "../tokens/tokens.js";
import { type Call, requireAdmin } from "./call.js";

/** Tells an admin what a bind would not: whose token this is, and why it is refused. */
export async function inspectToken(
  { token }: OwnRequest<"inspectToken">,
  call: Call,
): Promise<OwnResponse<"inspectToken">> {
  await requireAdmin(call);
  const { tokens } = call.services;
  if (isAppPassword(token)) return { valid: false, reason: "it is an app password, which does not name its user" };
  const claims = tokens.ring.read(token)?.claims;
  const dn = claims && (await tokens.ownerOf(claims))?.dn.text;
  const report = claims && {
    dn,
    tokenId: claims.tokenId,
    issuedAt: isoTime(claims.issuedAt),
    expiresAt: isoTime(tokens.expiryOf(claims)),
  };
  try {
    await tokens.authenticate(dn ?? "", token);
    return { valid: true, ...report };
  } catch (error) {
    if (!(error instanceof TokenRefusal)) throw error;
    return { valid: false, reason: error.reason, ...report };
  }
}
