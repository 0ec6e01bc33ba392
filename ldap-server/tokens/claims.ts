/** What a token says. docs/protocol.md gives the layout of the payload. */
import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { MAX_TOKEN_LIFETIME } from "../../dse/settings.js";
import { Dn } from "../../protocol/dn.js";
import type { Opened } from "./fernet.js";

/** IDs are 32 hexadecimal digits, and times are milliseconds. */
export interface OwnClaims {
  readonly entryId: string;
  readonly tokenId: string;
  readonly issuedAt: number;
  readonly expiresAt: number;
  /** The entry's last password change as the directory told it at login, so comparing needs no shared clock. */
  readonly passwordChangedAt: number;
  /** When the password was checked. A front may mint for a moment more before it hears that it has changed. */
  readonly boundAt: number;
}

/** A token of 389-DS holds a DN and nothing else. */
export interface LegacyClaims extends Omit<OwnClaims, "entryId" | "passwordChangedAt" | "boundAt"> {
  readonly dn: string;
}

export type Claims = OwnClaims | LegacyClaims;

/** No DN starts with this byte. */
const PAYLOAD_VERSION = 1;
const Offset = {
  entryId: 1,
  tokenId: 17,
  issuedAt: 33,
  expiresAt: 39,
  passwordChangedAt: 45,
  boundAt: 51,
  end: 57,
} as const;
const TIME_LENGTH = 6;

export function encodeClaims(claims: OwnClaims): Buffer {
  const payload = Buffer.alloc(Offset.end, PAYLOAD_VERSION);
  payload.write(claims.entryId, Offset.entryId, "hex");
  payload.write(claims.tokenId, Offset.tokenId, "hex");
  payload.writeUIntBE(claims.issuedAt, Offset.issuedAt, TIME_LENGTH);
  payload.writeUIntBE(claims.expiresAt, Offset.expiresAt, TIME_LENGTH);
  payload.writeUIntBE(claims.passwordChangedAt, Offset.passwordChangedAt, TIME_LENGTH);
  payload.writeUIntBE(claims.boundAt, Offset.boundAt, TIME_LENGTH);
  return payload;
}

export function decodeClaims({ payload, timestamp, mac }: Opened): Claims | undefined {
  if (payload?.[0] === PAYLOAD_VERSION && payload.length === Offset.end) {
    return {
      entryId: payload.toString("hex", Offset.entryId, Offset.tokenId),
      tokenId: payload.toString("hex", Offset.tokenId, Offset.issuedAt),
      issuedAt: payload.readUIntBE(Offset.issuedAt, TIME_LENGTH),
      expiresAt: payload.readUIntBE(Offset.expiresAt, TIME_LENGTH),
      passwordChangedAt: payload.readUIntBE(Offset.passwordChangedAt, TIME_LENGTH),
      boundAt: payload.readUIntBE(Offset.boundAt, TIME_LENGTH),
    };
  }
  if (!payload?.length || !isUtf8(payload) || Dn.tryParse(payload.toString()) === undefined) return undefined;
  return {
    dn: payload.toString(),
    tokenId: createHash("sha256").update(mac).digest("hex").slice(0, 32),
    issuedAt: timestamp * 1000,
    expiresAt: (timestamp + MAX_TOKEN_LIFETIME) * 1000,
  };
}
