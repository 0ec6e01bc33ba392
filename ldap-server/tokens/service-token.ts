import { createHash, randomBytes } from "node:crypto";
import type { Service } from "../../dse/services.js";
import { ServiceKeys } from "../../protocol/service-token.js";

export const SERVICE_TOKEN_LIFETIME = 30 * 60;

/** Rendezvous hashing: users spread evenly, and move only when their node goes or a new one wins them. */
export function nodeFor(userId: string, nodes: readonly string[]): string {
  const scored = nodes.map((node) => ({ node, score: createHash("sha256").update(`${userId} ${node}`).digest("hex") }));
  return scored.reduce((best, each) => (each.score > best.score ? each : best)).node;
}

/** `expires` is in seconds since the epoch. The salt serves as the token's ID in the audit log. */
export function mintServiceToken(
  service: Service,
  userId: string,
  dn: string,
  expires: number,
): { token: string; secret: string; salt: string } {
  const keys = new ServiceKeys(service.secret.reveal());
  const salt = randomBytes(16).toString("hex");
  const token = keys.seal({ version: 1, userId, dn, expires, salt });
  return { token, secret: keys.secretOf(token), salt };
}
