// Fernet written apart from the product's own, to make tokens that the product never would.
import { createCipheriv, createHmac, randomBytes } from "node:crypto";

export const newKey = () => `${randomBytes(32).toString("base64url")}=`;

export function forge(key, payload, seconds, iv = randomBytes(16)) {
  const bytes = Buffer.from(key, "base64url");
  const head = Buffer.concat([Buffer.of(0x80), Buffer.alloc(8), iv]);
  head.writeBigUInt64BE(BigInt(Math.floor(seconds)), 1);
  const cipher = createCipheriv("aes-128-cbc", bytes.subarray(16), head.subarray(9));
  const signed = Buffer.concat([head, cipher.update(payload), cipher.final()]);
  return Buffer.concat([signed, createHmac("sha256", bytes.subarray(0, 16)).update(signed).digest()]).toString(
    "base64url",
  );
}
