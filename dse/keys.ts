/** How token keys are written in cn=config. docs/reference.md describes each attribute. */
import { createHash, hkdfSync, randomBytes } from "node:crypto";
import { encodePaddedBase64Url } from "../protocol/base64.js";
import type { ValueType } from "./value-types.js";

/** A key that prints as its fingerprint, so that logging one by mistake gives nothing away. */
export class Key {
  readonly #bytes: Buffer;
  readonly fingerprint: string;

  constructor(bytes: Buffer = randomBytes(32)) {
    this.#bytes = bytes;
    this.fingerprint = createHash("sha256").update("fernbind key fingerprint").update(bytes).digest("hex").slice(0, 16);
  }

  bytes(): Buffer {
    return this.#bytes;
  }

  reveal(): string {
    return encodePaddedBase64Url(this.#bytes);
  }

  equals(other: Key | undefined): boolean {
    return other !== undefined && this.#bytes.equals(other.#bytes);
  }

  /** The key of the one-time links that are minted while this key is the primary. */
  linkKey(): Key {
    return this.derive("one-time-link");
  }

  /** A key for one purpose, so that nothing sealed under it can be taken for anything else. */
  derive(purpose: "one-time-link" | "challenge" | "code" | "access-token" | "signing-key" | "outside-login"): Key {
    return new Key(Buffer.from(hkdfSync("sha256", this.#bytes, "", `fernbind/v1/${purpose}`, 32)));
  }

  toString(): string {
    return this.fingerprint;
  }
}

export interface RetiredKey {
  readonly key: Key;
  readonly until: number;
}

/**
 * Names the primary key that the staged and retired keys belong to. If the primary is replaced by any means other than
 * a rotation, the mark no longer matches it, and those keys are dropped.
 */
export interface RingMark {
  readonly fingerprint: string;
  /** The time of the last emergency stop; 0 if there was none. */
  readonly stoppedAt: number;
}

export const key: ValueType<Key> = {
  allowed: "a Fernet key: 32 bytes in web-safe base64",
  parse: (text) => (/^[\w+/-]{43}=?$/.test(text) ? new Key(Buffer.from(text, "base64url")) : undefined),
};

export const retiredKey: ValueType<RetiredKey> = {
  allowed: "a key, a space and an ISO 8601 time",
  parse(text) {
    const [written = "", time = ""] = text.split(" ");
    const parsed = key.parse(written);
    return parsed && Date.parse(time) > 0 ? { key: parsed, until: Date.parse(time) } : undefined;
  },
};

export function formatRetiredKey(retired: RetiredKey): string {
  return `${retired.key.reveal()} ${new Date(retired.until).toISOString()}`;
}

export const ringMark: ValueType<RingMark> = {
  allowed: "a key's fingerprint, and after an emergency stop its time",
  parse(text) {
    const [fingerprint = "", time] = text.split(" ");
    const stoppedAt = time === undefined ? 0 : Date.parse(time);
    return /^[0-9a-f]{16}$/.test(fingerprint) && stoppedAt >= 0 ? { fingerprint, stoppedAt } : undefined;
  },
};

export function formatRingMark({ fingerprint, stoppedAt }: RingMark): string {
  return stoppedAt ? `${fingerprint} ${new Date(stoppedAt).toISOString()}` : fingerprint;
}
