/** What the steps of OpenID Connect share: reading parameters, and the code. */
import { createHash } from "node:crypto";
import { z } from "zod";
import type { Parameters, Refusal } from "../../protocol/oidc.js";
import type { Call } from "../operations/call.js";
import { grant } from "../tokens/access-tokens.js";
import type { OwnClaims } from "../tokens/claims.js";
import { Sealed } from "../tokens/sealed.js";

export const CODE_LIFETIME = 60_000;

export const codes = new Sealed(
  "fbco_",
  "code",
  grant.extend({
    issuer: z.string(),
    redirectHash: z.string(),
    nonce: z.string().optional(),
    challenge: z.string().optional(),
    expiresAt: z.number(),
  }),
);

export const refuse = (error: string, description: string): Refusal => ({ error, error_description: description });
export const sha256 = (text: string): string => createHash("sha256").update(text).digest("base64url");

/** Names a login to apps, without giving away its token's ID. */
export const sessionIdOf = ({ tokenId }: OwnClaims): string => sha256(`sid ${tokenId}`).slice(0, 22);

/** RFC 6749, section 3.1: an empty parameter counts as left out, and none may come twice. */
export function singleValues(parameters: Parameters): { values: Partial<Record<string, string>>; repeated: string[] } {
  const given = Object.entries(parameters).map(([name, all]) => [name, all.filter(Boolean)] as const);
  return {
    values: Object.fromEntries(given.flatMap(([name, all]) => (all.length === 1 ? [[name, all[0]]] : []))),
    repeated: given.flatMap(([name, all]) => (all.length > 1 ? name : [])),
  };
}

/** The claims of the connection's login token. Undefined for an app password, access token or token of 389-DS. */
export function loginOf({ identity, services }: Call): OwnClaims | undefined {
  const claims = identity.kind === "token" ? services.tokens.ring.read(identity.secret())?.claims : undefined;
  return claims && "entryId" in claims ? claims : undefined;
}
