import { isUtf8 } from "node:buffer";
import type { Entry, SessionInfo } from "../../client/index.js";
import { type Group, readWithGroups } from "../../client/memberships.js";
import { type Person, summarise } from "../../client/people.js";
import { isSecret } from "../../protocol/matching.js";
import { tryDescribe } from "../../protocol/schema/attributes.js";
import type { Acting } from "../http/acting.js";
import { Problem, unreadableEntry } from "../http/problem.js";
import { abilitiesOf } from "./abilities.js";

export interface Profile extends Person {
  admin: boolean;
  groups: Group[];
  /** The entry's text attributes. */
  attributes: Record<string, string[]>;
  /** Those that the user is meant to change. */
  editable: string[];
}

/** Keys have a page of their own, and the others are not text. */
const NOT_SHOWN =
  /^(objectClass|memberOf|aci|shadow\w+|(ns)?SshPublicKey|jpegPhoto|photo|audio|user(SMIME)?Certificate)$/i;

/** An upstream may let users read their own password hash, but the portal never shows it. */
function isShown(name: string): boolean {
  const type = tryDescribe(name)?.type;
  return type !== undefined && !isSecret(type) && !NOT_SHOWN.test(type.name);
}

export async function ownEntry({ session }: Acting, info: SessionInfo, attributes: readonly string[]): Promise<Entry> {
  const entry = await session.read(info.dn, attributes);
  if (entry === undefined) throw unreadableEntry();
  return entry;
}

export async function readProfile(acting: Acting, info: SessionInfo): Promise<Profile> {
  const [found, { editable = info.editable }] = await Promise.all([
    readWithGroups(acting.session, info, info.dn, ["*"]),
    info.directory === "embedded" ? info : abilitiesOf(acting, { profile: true }),
  ]);
  if (found === undefined) throw unreadableEntry();
  const { entry, groups } = found;
  const { dn, uid, name, mail } = summarise(entry);
  const names = entry.names.filter((each) => isShown(each) && entry.getBytes(each).every((value) => isUtf8(value)));
  const attributes = Object.fromEntries(names.map((each) => [tryDescribe(each)?.name ?? each, entry.getAll(each)]));
  return { dn, uid, name, mail, admin: info.admin, groups, attributes, editable: editable.filter(isShown) };
}

/** Sends only what differs, so that a directory which allows less than the form shows still takes the rest. */
export async function updateProfile(
  acting: Acting,
  info: SessionInfo,
  wanted: Record<string, readonly string[]>,
): Promise<void> {
  const names = Object.keys(wanted);
  const editable = info.editable.filter(isShown).map((name) => name.toLowerCase());
  const refused = names.find((name) => !editable.includes(name.toLowerCase()));
  if (refused !== undefined) throw new Problem(403, `You may not change ${refused.slice(0, 60)}.`);
  const entry = await ownEntry(acting, info, names);
  const changes = Object.entries(wanted)
    .map(([name, values]) => ({ operation: "replace", name, values: tidy(values) }) as const)
    .filter(({ name, values }) => JSON.stringify(values) !== JSON.stringify(tidy(entry.getAll(name))));
  if (changes.some(({ name, values }) => /^(cn|sn)$/i.test(name) && values.length === 0)) {
    throw new Problem(422, "Your full name and your family name cannot be empty.");
  }
  if (changes.length > 0) await acting.session.modify(info.dn, changes);
}

/** Browsers send line breaks as CRLF, and an emptied field removes its value. */
function tidy(values: readonly string[]): string[] {
  return values.map((value) => value.replace(/\r\n?/g, "\n").trim()).filter(Boolean);
}
