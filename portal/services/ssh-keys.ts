import { createHash } from "node:crypto";
import { type Change, hasCode, ResultCode, type SessionInfo } from "../../client/index.js";
import { sshKeyPlace } from "../../protocol/person.js";
import type { Acting } from "../http/acting.js";
import { Problem } from "../http/problem.js";
import { ownEntry } from "./profile.js";
import { parseSshKey, type SshKey } from "./ssh-key-text.js";

/** A stored value that is no plain key, say one with options, has no fingerprint but can still be removed. */
export interface StoredKey extends Omit<SshKey, "fingerprint"> {
  id: string;
  fingerprint?: string;
}

/** OpenSSH-LPK's attribute, and 389-DS's. */
const ATTRIBUTES = ["sshPublicKey", "nsSshPublicKey"];

function describeValue(value: Uint8Array): StoredKey {
  const id = createHash("sha256").update(value).digest("hex").slice(0, 16);
  const line = Buffer.from(value).toString();
  try {
    return { id, ...parseSshKey(line) };
  } catch {
    return { id, type: "unrecognised", comment: "", line };
  }
}

async function readStored(
  acting: Acting,
  info: SessionInfo,
): Promise<{ classes: string[]; held: { name: string; value: Uint8Array; key: StoredKey }[] }> {
  const entry = await ownEntry(acting, info, ["objectClass", ...ATTRIBUTES]);
  const held = ATTRIBUTES.flatMap((name) =>
    entry.getBytes(name).map((value) => ({ name, value, key: describeValue(value) })),
  );
  return { classes: entry.getAll("objectClass").map((name) => name.toLowerCase()), held };
}

export async function listSshKeys(acting: Acting, info: SessionInfo): Promise<StoredKey[]> {
  return (await readStored(acting, info)).held.map(({ key }) => key);
}

export async function addSshKey(acting: Acting, info: SessionInfo, pasted: string): Promise<StoredKey> {
  const { line, fingerprint } = parseSshKey(pasted);
  const { classes, held } = await readStored(acting, info);
  if (held.some(({ key }) => key.fingerprint === fingerprint))
    throw new Problem(409, "You have added that key already.");
  const { name, missingClass } = sshKeyPlace(classes, info.directory);
  const key: Change = { operation: "add", name, values: line };
  // The embedded directory would take the key without its class, but other servers would then refuse an export.
  const room: Change[] = missingClass ? [{ operation: "add", name: "objectClass", values: missingClass }] : [];
  try {
    await acting.session.modify(info.dn, info.directory === "embedded" ? [...room, key] : [key]);
  } catch (error) {
    if (hasCode(error, ResultCode.undefinedAttributeType))
      throw new Problem(422, "This directory has no schema for SSH keys.");
    if (!hasCode(error, ResultCode.objectClassViolation) || room.length === 0) throw error;
    await acting.session.modify(info.dn, [...room, key]);
  }
  return describeValue(Buffer.from(line));
}

export async function removeSshKey(acting: Acting, info: SessionInfo, id: string): Promise<void> {
  const { held } = await readStored(acting, info);
  const found = held.find(({ key }) => key.id === id);
  if (found === undefined) throw new Problem(404, "You have no such key.");
  await acting.session.modify(info.dn, [{ operation: "delete", name: found.name, values: found.value }]);
}
