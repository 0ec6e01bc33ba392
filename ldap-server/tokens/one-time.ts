/** One-time tokens, in the format of Red Hat's domain registration token: base64url(expiry) "." base64url(mac). */
import { createHash, createHmac, randomInt, timingSafeEqual } from "node:crypto";
import type { LinkKind } from "../../protocol/shapes.js";
import { formatUuid } from "../../protocol/person.js";

/** What a token is for. It is part of the MAC, but not of the token. */
export interface Binding {
  readonly purpose: string;
  readonly type: string;
  readonly scope: string;
}

/** A link of version 1 needs only its MAC. One of version 2 also needs the state record written when it was minted. */
export type LinkVersion = 1 | 2;

/** Purpose and type are joined with no separator, so no such pair may start with another. */
export function bindingOf(kind: LinkKind, scope: string, version: LinkVersion): Binding {
  const purpose = `fernbind/v${version}/${kind === "reset" ? "reset" : "enrol"}/`;
  return { purpose, type: kind === "host" ? "host:" : "user:", scope };
}

const FORM = /^([\w-]{11})\.[\w-]{43}$/;
const ID_NAMESPACE = Buffer.from("2978cc9531c8503dba8f581911b6bea0", "hex");
const NANOSECONDS_PER_MILLISECOND = 1_000_000;

/**
 * Fills the digits of an expiry below a millisecond, so that no two links are the same. It starts at random, so that
 * two fronts are unlikely to use the same value.
 */
let counter = randomInt(NANOSECONDS_PER_MILLISECOND);

export function uniqueExpiry(milliseconds: number): bigint {
  counter = (counter + 1) % NANOSECONDS_PER_MILLISECOND;
  return BigInt(milliseconds) * BigInt(NANOSECONDS_PER_MILLISECOND) + BigInt(counter);
}

export function mint(key: Buffer, { purpose, type, scope }: Binding, expiry: bigint): string {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(expiry);
  const mac = createHmac("sha256", key)
    .update(purpose + type + scope)
    .update(bytes)
    .digest("base64url");
  return `${bytes.toString("base64url")}.${mac}`;
}

/**
 * Returns the expiry in milliseconds, if one of the keys minted exactly this text. Another spelling of the same bytes
 * is refused, because it would have another ID and so let the link be used twice.
 */
export function verify(keys: readonly Buffer[], binding: Binding, text: string): number | undefined {
  const encoded = FORM.exec(text)?.[1];
  if (encoded === undefined) return undefined;
  const expiry = Buffer.from(encoded, "base64url").readBigUInt64BE();
  const isOurs = keys.some((key) => timingSafeEqual(Buffer.from(mint(key, binding, expiry)), Buffer.from(text)));
  return isOurs ? Number(expiry / BigInt(NANOSECONDS_PER_MILLISECOND)) : undefined;
}

/** The owner of the record that is written at minting. The bare ID is taken: it owns the record of the link's use. */
export function recordOwnerOf(id: string): string {
  return `link.${id}`;
}

/** UUID version 5 (RFC 9562) of the token's text. */
export function idOf(text: string): string {
  const bytes = createHash("sha1").update(ID_NAMESPACE).update(text).digest();
  bytes.writeUInt8((bytes.readUInt8(6) & 0x0f) | 0x50, 6);
  bytes.writeUInt8((bytes.readUInt8(8) & 0x3f) | 0x80, 8);
  return formatUuid(bytes.toString("hex", 0, 16));
}
