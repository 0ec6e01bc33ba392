import type { OwnInput, OwnResponse } from "../../protocol/own-operations.js";
import type { Acting } from "../http/acting.js";
import type { Proof } from "../http/form.js";
import { asPasswordHolder } from "./password.js";

export type AppPassword = OwnResponse<"listAppPasswords">[number];

export function listAppPasswords({ session }: Acting): Promise<AppPassword[]> {
  return session.call("listAppPasswords", {});
}

/** Needs the password, because a token may not mint. */
export function createAppPassword(
  { directory, credential }: Acting,
  proof: Proof,
  wanted: OwnInput<"createAppPassword">,
): Promise<OwnResponse<"createAppPassword">> {
  return asPasswordHolder(directory, credential.dn, proof, (session) => session.call("createAppPassword", wanted));
}

export async function revokeAppPassword({ session }: Acting, id: string): Promise<void> {
  await session.call("revokeAppPassword", { id });
}
