/** The second factor on the wire: codes, and the control by which a client that knows of them sends one. */
import { z } from "zod";
import { findControl } from "./message.js";
import type { Control } from "./result.js";
import { ControlOid } from "./oids.js";

const RECOVERY_CODE = "[a-z2-7]{4}(?:-[a-z2-7]{4}){3}";
const FINAL_CODE = new RegExp(`(?:\\d{6}|${RECOVERY_CODE})$`);

/** What a refusal says, once the password was right. */
const demand = z.object({
  need: z.enum(["code", "enrolment", "patience"]),
  challenge: z.string().optional(),
  /** A code came, and it was wrong or had been used. */
  wasWrong: z.boolean().optional(),
});
export type FactorDemand = z.infer<typeof demand>;

export function isRecoveryCode(code: string): boolean {
  return new RegExp(`^${RECOVERY_CODE}$`).test(code);
}

/** Apps show a code with a space in it, and people type a recovery code in capitals or without its hyphens. */
export function tidyCode(typed: string): string {
  const bare = typed.normalize("NFKC").replace(/[\s-]/g, "").toLowerCase();
  return bare.length === 16 ? bare.replace(/.{4}(?!$)/g, "$&-") : bare;
}

/** Undefined unless a password comes first and something of the form of a code last. */
export function splitSecret(secret: Buffer): { password: Buffer; code: string } | undefined {
  const code = FINAL_CODE.exec(secret.toString("latin1", Math.max(0, secret.length - 19)))?.[0];
  return code && code.length < secret.length ? { password: secret.subarray(0, -code.length), code } : undefined;
}

/** On a bind. Without a code, it asks for a challenge. */
export function codeControl(code = ""): Control {
  return { oid: ControlOid.secondFactor, critical: false, value: Buffer.from(code) };
}

/** Undefined for a plain client, and empty for one that has no code yet. */
export function findCode(controls: readonly Control[]): string | undefined {
  const control = findControl(controls, ControlOid.secondFactor);
  return control && tidyCode(control.value?.toString("utf8", 0, 100) ?? "");
}

export function demandControl(wanted: FactorDemand): Control {
  return { oid: ControlOid.secondFactor, critical: false, value: Buffer.from(JSON.stringify(wanted)) };
}

export function findDemand(controls: readonly Control[] | undefined): FactorDemand | undefined {
  try {
    const value = findControl(controls, ControlOid.secondFactor)?.value;
    return value && demand.parse(JSON.parse(value.toString()));
  } catch {
    return undefined;
  }
}
