/** Tells admins why a token or an account is refused, which a failed bind never reveals. */
import { statusAt } from "../../protocol/account-status.js";
import { isoTime, type OwnRequest, type OwnResponse } from "../../protocol/own-operations.js";
import { isAppPassword } from "../tokens/app-passwords.js";
import { TokenRefusal } from "../tokens/tokens.js";
import type { Call } from "./call.js";

/** Null stands for a name that belongs to nobody. */
export function accountStatus(
  { users }: OwnRequest<"accountStatus">,
  { services: { directory, clock } }: Call,
): Promise<OwnResponse<"accountStatus">> {
  return Promise.all(
    users.map(async (name) => {
      const account = await directory.findTarget(name);
      return account ? statusAt(account.bars, clock.now()) : null;
    }),
  );
}

/** Whose token this is, and why it is refused. */
export async function inspectToken(
  { token }: OwnRequest<"inspectToken">,
  call: Call,
): Promise<OwnResponse<"inspectToken">> {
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
