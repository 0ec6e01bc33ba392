import { randomBytes } from "node:crypto";

/** 120 bits, in letters and digits that can't be mistaken for each other or for a flag. */
export function generatePassword(length = 24): string {
  return Array.from(randomBytes(length), (byte) => "abcdefghijkmnpqrstuvwxyz23456789"[byte % 32]).join("");
}
