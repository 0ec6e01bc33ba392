/** The control with which a token bind answers who its user is, so that a proxy's check takes one trip. */
import { BerReader, boolean, octets, sequence, Tag } from "./ber.js";
import { type Entry, readEntry } from "./entry.js";
import { findControl } from "./message.js";
import type { Control } from "./result.js";
import { ControlOid } from "./oids.js";
import { ResponseTag } from "./responses.js";

export const PROFILE_ATTRIBUTES = ["uid", "mail", "objectClass", "cn", "displayName", "nsUniqueId", "entryUUID"];
export const PROFILE_REQUEST: Control = { oid: ControlOid.profile, critical: false };

export interface Profile {
  readonly entry: Entry;
  /** The DNs of all groups, be the user in them by DN, by uid or through other groups. */
  readonly groups: readonly string[];
  readonly canWrite: boolean;
}

/** `entry` is an encoded SearchResultEntry. */
export function profileControl(entry: Buffer, groups: readonly string[], canWrite: boolean): Control {
  const value = sequence([entry, sequence(groups.map((dn) => octets(dn))), boolean(canWrite)]);
  return { oid: ControlOid.profile, critical: false, value };
}

/** Undefined if the front has left it to the client to search. */
export function findProfile(controls: readonly Control[] | undefined): Profile | undefined {
  const value = findControl(controls, ControlOid.profile)?.value;
  if (value === undefined) return undefined;
  const reader = new BerReader(value).enter();
  const entry = readEntry(reader, ResponseTag.entry);
  return { entry, groups: reader.list(Tag.sequence, (groups) => groups.text()), canWrite: reader.boolean() };
}
