/** Reads an SSH public key as people paste it. No message quotes the text, as it may be a private key. */
import { createHash } from "node:crypto";
import { Problem } from "../http/problem.js";

export interface SshKey {
  type: string;
  comment: string;
  /** As `ssh-keygen -l` shows it. */
  fingerprint: string;
  /** One line for authorized_keys. */
  line: string;
}

const MAX_LENGTH = 16 * 1024;
const MAX_COMMENT_LENGTH = 256;
const SHORTEST_RSA_BYTES = 2048 / 8;
const PRIVATE = /PRIVATE\s+KEY|PuTTY-User-Key-File|Private-Lines|b3BlbnNzaC1rZXktdjE/;
const RFC_4716 = /^-+ ?BEGIN SSH2 PUBLIC KEY ?-+(.*?)-+ ?END SSH2 PUBLIC KEY ?-+$/s;

type Check = (field: Buffer) => boolean;
const sized =
  (length: number): Check =>
  (field) =>
    field.length === length;
const notEmpty: Check = (field) => field.length > 0;
const curve = (bits: number): Check[] => [
  (name) => String(name) === `nistp${bits}`,
  sized(1 + 2 * Math.ceil(bits / 8)),
];

/** The fields that follow the type's name in a key (RFC 4253, 5656 and 8709, and OpenSSH's PROTOCOL.u2f). */
const FIELDS = new Map<string, Check[]>([
  ["ssh-ed25519", [sized(32)]],
  ["ssh-rsa", [notEmpty, notEmpty]],
  ...[256, 384, 521].map((bits): [string, Check[]] => [`ecdsa-sha2-nistp${bits}`, curve(bits)]),
  ["sk-ssh-ed25519@openssh.com", [sized(32), notEmpty]],
  ["sk-ecdsa-sha2-nistp256@openssh.com", [...curve(256), notEmpty]],
]);

const refuse = (message: string, code?: string): Problem => new Problem(422, message, code);
const damaged = (): Problem => refuse("That key is incomplete or damaged. Copy the whole content of the .pub file.");

export function parseSshKey(pasted: string): SshKey {
  if (PRIVATE.test(pasted)) {
    const advice = "It was not stored. Keep it secret, consider replacing it, and paste the .pub file instead.";
    throw refuse(`That is a private key! ${advice}`, "private-key");
  }
  if (pasted.length > MAX_LENGTH) throw refuse("That is too long for one key.");
  const text = pasted.replace(/[\u200b-\u200d\ufeff]/g, "").trim();
  if (text.split(/BEGIN SSH2|(?:^|\s)(?:ssh|ecdsa|sk)-\S+\s+AAAA/).length > 2) throw refuse("Add one key at a time.");
  const block = RFC_4716.exec(text)?.[1];
  const { named, words, comment } = block === undefined ? readOneLineForm(text) : readBlockForm(block);

  const { type, blob } = readBlob(Buffer.from(words.join(""), "base64"));
  if (named !== undefined && named !== type) throw damaged();
  // The key's own structure tells where its base64 ends, so what follows is the comment however the text was wrapped.
  const encoded = blob.toString("base64");
  let count = 0;
  let taken = "";
  while (
    count < words.length &&
    (taken.length < encoded.replace(/=+$/, "").length || /^=+$/.test(words[count] ?? ""))
  ) {
    taken += words[count++];
  }
  if (taken.replace(/={1,2}$/, "") !== encoded.replace(/=+$/, "")) throw damaged();
  const remark = (comment ?? words.slice(count).join(" ")).replace(/\p{Cc}/gu, "").trim();
  if (remark.length > MAX_COMMENT_LENGTH)
    throw refuse(`A key's comment can be at most ${MAX_COMMENT_LENGTH} characters.`);
  const fingerprint = `SHA256:${createHash("sha256").update(blob).digest("base64").replace(/=+$/, "")}`;
  return { type, comment: remark, fingerprint, line: `${type} ${encoded} ${remark}`.trimEnd() };
}

interface Pasted {
  named?: string;
  words: string[];
  comment?: string;
}

function readOneLineForm(text: string): Pasted {
  const [named = "", ...words] = text.split(/\s+/);
  if (!FIELDS.has(named))
    throw refuse(
      "That is no public key of a supported type. It should start with ssh-ed25519, ssh-rsa, ecdsa- or sk-.",
    );
  return { named, words };
}

/** RFC 4716, as PuTTY saves it: headers, which a final backslash continues, and then base64. */
function readBlockForm(block: string): Pasted {
  const lines = block
    .replace(/\\[ \t]*(\r\n?|\n)/g, "")
    .split(/[\r\n]+/)
    .map((line) => line.trim());
  const comment = lines.find((line) => /^comment:/i.test(line))?.replace(/^comment: *"?|"$/gi, "") ?? "";
  return {
    words: lines
      .filter((line) => !line.includes(":"))
      .join(" ")
      .trim()
      .split(/\s+/),
    comment,
  };
}

function readBlob(bytes: Buffer): { type: string; blob: Buffer } {
  let position = 0;
  const next = (): Buffer => {
    if (position + 4 > bytes.length || position + 4 + bytes.readUInt32BE(position) > bytes.length) throw damaged();
    const start = position + 4;
    position = start + bytes.readUInt32BE(position);
    return bytes.subarray(start, position);
  };
  const type = next().toString();
  const checks = FIELDS.get(type);
  if (checks === undefined) throw refuse("That type of key is not supported.");
  const fields = checks.map(next);
  if (!fields.every((field, index) => checks[index]?.(field))) throw damaged();
  if (type === "ssh-rsa" && (fields[1]?.length ?? 0) < SHORTEST_RSA_BYTES)
    throw refuse("An RSA key needs at least 2048 bits.");
  return { type, blob: bytes.subarray(0, position) };
}
