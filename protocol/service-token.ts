/** The format of service tokens, after Mozilla's token server. docs/protocol.md specifies it. */
import { createHmac, hkdfSync, timingSafeEqual } from "node:crypto";
import { z } from "zod";

const claimsSchema = z.object({
  version: z.literal(1),
  /** The entry's unique ID, which outlasts a rename. */
  userId: z.string(),
  dn: z.string(),
  /** In seconds since the epoch. */
  expires: z.number(),
  salt: z.string(),
});

export type ServiceClaims = z.infer<typeof claimsSchema>;

const MAC_LENGTH = 32;
const MAX_TOKEN_LENGTH = 8192;

function derive(masterSecret: string, salt: string, purpose: string): Buffer {
  return Buffer.from(hkdfSync("sha256", masterSecret, salt, `fernbind/v1/service-token/${purpose}`, 32));
}

/** One service's keys. The master secret only ever goes into HKDF. */
export class ServiceKeys {
  readonly #masterSecret: string;
  readonly #signingKey: Buffer;

  constructor(masterSecret: string) {
    this.#masterSecret = masterSecret;
    this.#signingKey = derive(masterSecret, "", "signing");
  }

  seal(claims: ServiceClaims): string {
    const payload = Buffer.from(JSON.stringify(claims));
    return Buffer.concat([payload, this.sign(payload)]).toString("base64url");
  }

  /** Undefined unless these keys sealed exactly this text. Expiry is the caller's to check. */
  open(token: string): ServiceClaims | undefined {
    const bytes = Buffer.from(token.slice(0, MAX_TOKEN_LENGTH), "base64url");
    if (bytes.length <= MAC_LENGTH || bytes.toString("base64url") !== token) return undefined;
    const payload = bytes.subarray(0, -MAC_LENGTH);
    if (!timingSafeEqual(this.sign(payload), bytes.subarray(-MAC_LENGTH))) return undefined;
    return claimsSchema.safeParse(JSON.parse(payload.toString())).data;
  }

  /** The token is HKDF's salt, as its info is too short for one with a long DN. */
  secretOf(token: string): string {
    return derive(this.#masterSecret, token, "secret").toString("base64url");
  }

  private sign(payload: Buffer): Buffer {
    return createHmac("sha256", this.#signingKey).update(payload).digest();
  }
}
