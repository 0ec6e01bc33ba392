/** A challenge proves for a few minutes that a password was right. It is no token, and never binds. */
import { z } from "zod";
import type { KeyRing } from "./key-ring.js";
import { Sealed } from "./sealed.js";

/** In milliseconds. Setting up an authenticator may begin with installing one. */
const LIFETIMES = { code: 5 * 60_000, enrolment: 15 * 60_000, link: 10 * 60_000 };

const payload = z.object({
  version: z.literal(1),
  purpose: z.enum(["code", "enrolment", "link"]),
  entryId: z.string(),
  boundAt: z.number(),
  passwordChangedAt: z.number(),
  /** The user's last cutoff, so that any later one ends the challenge whatever the clocks say. */
  cutoff: z.number(),
  via: z.string().optional(),
  mustChangePassword: z.boolean().optional(),
  expiresAt: z.number(),
});
export type Challenge = z.infer<typeof payload>;

const challenges = new Sealed("fbch_", "challenge", payload);

export function sealChallenge(ring: KeyRing, facts: Omit<Challenge, "version" | "expiresAt">, now: number): string {
  const challenge: Challenge = { version: 1, ...facts, expiresAt: now + LIFETIMES[facts.purpose] };
  return challenges.seal(ring, challenge, now);
}

/** Undefined unless it is ours, for that purpose, and not expired. */
export function openChallenge(
  ring: KeyRing,
  text: string,
  purpose: Challenge["purpose"],
  now: number,
): Challenge | undefined {
  const challenge = challenges.open(ring, text);
  return challenge?.purpose === purpose && now < challenge.expiresAt ? challenge : undefined;
}
