/** Codes of RFC 6238, and recovery codes. Each works once on any front, and wrong ones are counted for the account. */
import { createHash, randomUUID } from "node:crypto";
import { isRecoveryCode } from "../../protocol/factor.js";
import type { Clock } from "../clock.js";
import type { StateStore } from "../directory/directory.js";
import type { FactorRecord } from "../directory/state.js";
import { requiredOnFirstUse } from "../../protocol/first-use.js";
import { Turns } from "../passwords/turns.js";

const otpauth = requiredOnFirstUse<typeof import("otpauth")>("otpauth");

const STEP = 30_000;
const DAY = 86_400_000;
/** How many wrong codes an account may have within so many milliseconds. */
const ALLOWANCES = [
  { count: 10, within: 15 * 60_000 },
  { count: 200, within: DAY },
];
const RECOVERY_CODES = 10;

export type CodeVerdict = "right" | "recovery" | "wrong" | "used" | "too-many";

const hashOf = (code: string): string => createHash("sha256").update(code).digest("hex");
/** Wrong codes and used recovery codes have their own owner, as every token bind reads all the user's records. */
const tallyOwner = ({ owner }: FactorRecord): string => `codes.${owner}`;
const spentPrefix = ({ owner, enrolledAt }: FactorRecord): string => `${owner}.${enrolledAt}.`;

export function newSecret(): string {
  const { Secret } = otpauth();
  return new Secret({ size: 20 }).base32;
}

export function uriOf(secret: string, issuer: string, label: string): string {
  const { Secret, TOTP } = otpauth();
  return new TOTP({ issuer, label, secret: Secret.fromBase32(secret) }).toString();
}

/** Each has 80 random bits, so a plain hash keeps it safe and guesses need no limit. */
export function newRecoveryCodes(): { codes: string[]; hashes: string[] } {
  const { Secret } = otpauth();
  const codes = Array.from({ length: RECOVERY_CODES }, () =>
    new Secret({ size: 10 }).base32.toLowerCase().replace(/.{4}(?!$)/g, "$&-"),
  );
  return { codes, hashes: codes.map(hashOf) };
}

/** The step that a code is right for: the present one, or one either way. */
export function stepOf(secret: string, token: string, timestamp: number): number | undefined {
  const { Secret, TOTP } = otpauth();
  const delta = /^\d{6}$/.test(token)
    ? TOTP.validate({ token, secret: Secret.fromBase32(secret), timestamp, window: 1 })
    : null;
  return delta === null ? undefined : Math.floor(timestamp / STEP) + delta;
}

export class Codes {
  /** An account's codes are checked one at a time, so that parallel guesses cannot get past the limit. */
  private readonly turns = new Turns();

  constructor(
    private readonly store: StateStore,
    private readonly clock: Clock,
  ) {}

  /** Call it only after the right password. It throws `unavailable` if the use or the mistake cannot be recorded. */
  use(factor: FactorRecord, code: string): Promise<CodeVerdict> {
    if (isRecoveryCode(code)) return this.useRecoveryCode(factor, code);
    return this.turns.take(factor.owner, true, async () => {
      const [owner, now] = [tallyOwner(factor), this.clock.now()];
      const { records } = await this.store.of(owner, true);
      const times = records.flatMap((record) => (record.kind === "wrong-code" ? record.expiresAt - DAY : []));
      if (ALLOWANCES.some(({ count, within }) => times.filter((time) => time > now - within).length >= count))
        return "too-many";
      const step = stepOf(factor.secret, code, now);
      if (step !== undefined) return (await this.spend(factor, step)) ? "right" : "used";
      await this.store.add({ kind: "wrong-code", owner, id: randomUUID(), expiresAt: now + DAY });
      return "wrong";
    });
  }

  /** Marks the code of a step as used, or returns false if it was already. In a race, only one can add the record. */
  spend(factor: FactorRecord, step: number): Promise<boolean> {
    const id = `${spentPrefix(factor)}${step}`;
    return this.store.add({ kind: "used-code", owner: `steps.${factor.owner}`, id, expiresAt: (step + 3) * STEP });
  }

  async recoveryCodesLeft(factor: FactorRecord): Promise<number> {
    const { records } = await this.store.of(tallyOwner(factor), true);
    return factor.recovery.length - records.filter(({ id }) => id.startsWith(spentPrefix(factor))).length;
  }

  /** Removes the records of wrong codes and used recovery codes. Call it only after the factor has been removed. */
  async forget(factor: FactorRecord): Promise<void> {
    for (const record of (await this.store.of(tallyOwner(factor), true)).records) await this.store.remove(record);
  }

  private async useRecoveryCode(factor: FactorRecord, code: string): Promise<CodeVerdict> {
    const index = factor.recovery.indexOf(hashOf(code));
    if (index < 0) return "wrong";
    const isFirst = await this.store.add({
      kind: "used-code",
      owner: tallyOwner(factor),
      id: `${spentPrefix(factor)}recovery${index}`,
    });
    return isFirst ? "recovery" : "used";
  }
}
