/** What a token says. docs/protocol.md gives the layout of the payload. */
import { isUtf8 } from "node:buffer";
import { createHash, randomBytes } from "node:crypto";
import { MAX_TOKEN_LIFETIME } from "../../dse/settings.js";
import { Dn } from "../../protocol/dn.js";
import type { Opened } from "./fernet.js";

/** IDs are 32 hexadecimal digits, and times are milliseconds. */
export interface OwnClaims {
  readonly entryId: string;
  readonly tokenId: string;
  readonly issuedAt: number;
  readonly expiresAt: number;
  /**
   * The time that cutoffs are compared with. It is the issue time, unless a front with a fast clock dated the user's
   * last cutoff later than that. Then it is that cutoff's time, so that the new token is not ended by it.
   */
  readonly orderedAt: number;
  /**
   * The time of the last password change, as the directory gave it at login. It is compared only with the directory's
   * later answers, so the clocks need not agree.
   */
  readonly passwordChangedAt: number;
  /**
   * When the password was checked. A front may hear of a password change late and still mint a token after it, so
   * changes are compared with this time and not with the issue time.
   */
  readonly boundAt: number;
  /** The ID of the outside provider that stood in for the password. */
  readonly via?: string;
}

/** A token of 389-DS holds a DN and nothing else. */
export interface LegacyClaims extends Omit<OwnClaims, "entryId" | "passwordChangedAt" | "boundAt"> {
  readonly dn: string;
}

export type Claims = OwnClaims | LegacyClaims;

/** No DN starts with this byte, which tells our payloads from those of 389-DS. */
const PAYLOAD_VERSION = 1;
/** The layout of version 1, followed by the provider's ID. The token still has 164 characters. */
const OUTSIDE_VERSION = 2;
const PROVIDER_ID_LENGTH = 6;
const Offset = {
  entryId: 1,
  tokenId: 17,
  orderedAt: 33,
  expiresAt: 39,
  passwordChangedAt: 45,
  boundAt: 51,
  end: 57,
} as const;
const TIME_LENGTH = 6;

/** An ID that carries a cutoff has an 8 where a UUID has its version. Other IDs are random UUIDs, with a 4 there. */
const MARKED_ID = /^.{12}8.{7}(.{12})$/;

/**
 * Makes an ID of 76 random bits and the last cutoff that the front knew of, for `wasSweptAway` in `validity.ts`.
 * Earlier versions of Fernbind treat it like any other ID.
 */
export function newTokenId(seenCutoff: number): string {
  const random = randomBytes(10).toString("hex");
  return `${random.slice(0, 12)}8${random.slice(13)}${seenCutoff.toString(16).padStart(12, "0")}`;
}

export function seenCutoffOf(claims: Claims): number | undefined {
  const mark = "dn" in claims ? undefined : MARKED_ID.exec(claims.tokenId)?.[1];
  return mark === undefined ? undefined : parseInt(mark, 16);
}

export function encodeClaims(claims: OwnClaims): Buffer {
  const payload = Buffer.alloc(Offset.end, PAYLOAD_VERSION);
  payload.write(claims.entryId, Offset.entryId, "hex");
  payload.write(claims.tokenId, Offset.tokenId, "hex");
  payload.writeUIntBE(claims.orderedAt, Offset.orderedAt, TIME_LENGTH);
  payload.writeUIntBE(claims.expiresAt, Offset.expiresAt, TIME_LENGTH);
  payload.writeUIntBE(claims.passwordChangedAt, Offset.passwordChangedAt, TIME_LENGTH);
  payload.writeUIntBE(claims.boundAt, Offset.boundAt, TIME_LENGTH);
  if (claims.via === undefined) return payload;
  return Buffer.concat([payload.fill(OUTSIDE_VERSION, 0, 1), Buffer.from(claims.via, "hex")]);
}

export function decodeClaims({ payload, timestamp, mac }: Opened): Claims | undefined {
  const isOutside = payload?.[0] === OUTSIDE_VERSION && payload.length === Offset.end + PROVIDER_ID_LENGTH;
  if (isOutside || (payload?.[0] === PAYLOAD_VERSION && payload.length === Offset.end)) {
    const orderedAt = payload.readUIntBE(Offset.orderedAt, TIME_LENGTH);
    return {
      entryId: payload.toString("hex", Offset.entryId, Offset.tokenId),
      tokenId: payload.toString("hex", Offset.tokenId, Offset.orderedAt),
      issuedAt: Math.min(orderedAt, timestamp * 1000 + 999),
      orderedAt,
      expiresAt: payload.readUIntBE(Offset.expiresAt, TIME_LENGTH),
      passwordChangedAt: payload.readUIntBE(Offset.passwordChangedAt, TIME_LENGTH),
      boundAt: payload.readUIntBE(Offset.boundAt, TIME_LENGTH),
      via: isOutside ? payload.toString("hex", Offset.end) : undefined,
    };
  }
  if (!payload?.length || !isUtf8(payload) || Dn.tryParse(payload.toString()) === undefined) return undefined;
  return {
    dn: payload.toString(),
    tokenId: createHash("sha256").update(mac).digest("hex").slice(0, 32),
    issuedAt: timestamp * 1000,
    orderedAt: timestamp * 1000,
    expiresAt: (timestamp + MAX_TOKEN_LIFETIME) * 1000,
  };
}
