/** The Fernet format: 0x80, timestamp (8 bytes), IV (16), AES-128-CBC ciphertext, HMAC-SHA256 of all that (32). */
import {
  createDecipheriv,
  createHmac,
  createSecretKey,
  type Decipher,
  type KeyObject,
  timingSafeEqual,
} from "node:crypto";
import fernet from "fernet";
import type { Key } from "../../dse/keys.js";
import { MAX_CLOCK_SKEW } from "../../dse/settings.js";
import { decodeBase64Url } from "../../protocol/base64.js";

const VERSION = 0x80;
const IV_START = 9;
const CIPHERTEXT_START = 25;
const BLOCK = 16;
const MAC_LENGTH = 32;

/** A token whose HMAC is right. Its age has not been looked at. */
export interface Opened {
  readonly key: Key;
  /** In seconds. */
  readonly timestamp: number;
  /** Undefined if the padding is wrong. */
  readonly payload: Buffer | undefined;
  readonly mac: Buffer;
}

/** Setting a cipher up costs more than running it on a token, so each key keeps its own. */
const prepared = new WeakMap<Key, { signing: KeyObject; decipher: Decipher }>();

/** The `fernet` package mangles fractions of a second and any IV that is passed in, so it is given neither. */
export function seal(key: Key, payload: Buffer, milliseconds: number): string {
  const time = new Date(Math.floor(milliseconds / 1000) * 1000).toISOString();
  const token = new fernet.Token({ secret: new fernet.Secret(key.reveal()), time });
  return token.encode(fernet.Hex.parse(payload.toString("hex")));
}

/** Checks the HMAC before it decrypts anything. The `fernet` package does not, so it is never used to open tokens. */
export function open(keys: readonly Key[], text: string): Opened | undefined {
  const bytes = decodeBase64Url(text);
  const ciphertextLength = (bytes?.length ?? 0) - CIPHERTEXT_START - MAC_LENGTH;
  if (bytes?.[0] !== VERSION || ciphertextLength < BLOCK || ciphertextLength % BLOCK !== 0) return undefined;
  const signed = bytes.subarray(0, -MAC_LENGTH);
  const mac = bytes.subarray(-MAC_LENGTH);
  const key = keys.find((candidate) => timingSafeEqual(sign(candidate, signed), mac));
  return key && { key, timestamp: Number(bytes.readBigUInt64BE(1)), payload: decrypt(key, signed), mac };
}

/** Why a token issued at `issuedAt` is out of date, if it is. Times are milliseconds; the lifetime is seconds. */
export function ageProblem(issuedAt: number, lifetime: number, now: number): string | undefined {
  if (issuedAt > now + MAX_CLOCK_SKEW * 1000) return "it was issued in the future";
  return now >= issuedAt + lifetime * 1000 ? "it has expired" : undefined;
}

/** By way of text, since a digest as a Buffer gets memory of its own, which costs more than the hashing. */
function sign(key: Key, bytes: Buffer): Buffer {
  return Buffer.from(createHmac("sha256", prepare(key).signing).update(bytes).digest("binary"), "binary");
}

/**
 * Reuses the key's decipher for every token. In CBC a block depends only on the one before it, so the IV goes in as a
 * block of ciphertext whose output is dropped, and no earlier token affects this one. The padding is PKCS #7.
 */
function decrypt(key: Key, signed: Buffer): Buffer | undefined {
  const plain = prepare(key).decipher.update(signed.subarray(IV_START));
  const padding = plain[plain.length - 1] ?? 0;
  if (padding < 1 || padding > BLOCK) return undefined;
  for (let back = 2; back <= padding; back++) if (plain[plain.length - back] !== padding) return undefined;
  return plain.subarray(BLOCK, -padding);
}

function prepare(key: Key): { signing: KeyObject; decipher: Decipher } {
  let parts = prepared.get(key);
  if (parts === undefined) {
    const decipher = createDecipheriv("aes-128-cbc", key.bytes().subarray(BLOCK), Buffer.alloc(BLOCK));
    parts = { signing: createSecretKey(key.bytes().subarray(0, BLOCK)), decipher: decipher.setAutoPadding(false) };
    prepared.set(key, parts);
  }
  return parts;
}
