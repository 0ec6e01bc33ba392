/** Records of the names and numbers that were once someone's. Apps and file systems go on knowing people by them. */
import { createHash } from "node:crypto";
import { type Entry, textsOf } from "../../protocol/entry.js";
import { foldText } from "../../protocol/schema/prepare.js";
import type { StateRecord } from "./state.js";

export const DEPARTURE_ATTRIBUTES = ["uid", "uidNumber", "gidNumber"];

/** A hash, so that nothing readable is kept of someone who has left. */
export function usedName(uid: string): StateRecord {
  const id = createHash("sha256").update(foldText(uid)).digest("hex").slice(0, 32);
  return { kind: "used-name", owner: `name.${id}`, id };
}

export function usedNumber(number: number): StateRecord {
  return { kind: "used-number", owner: `number.${number}`, id: String(number) };
}

/** Records for the names and numbers that `before` has and `after` lacks. Omit `after` if the entry was deleted. */
export function departureRecords(before: Entry, after?: Entry): StateRecord[] {
  return DEPARTURE_ATTRIBUTES.flatMap((name) => {
    const lost = textsOf(before, name).filter((value) => !after || !textsOf(after, name).includes(value));
    return name === "uid" ? lost.map(usedName) : lost.map(Number).filter(Number.isSafeInteger).map(usedNumber);
  });
}
