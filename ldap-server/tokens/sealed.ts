/** JSON that only the fronts can read: a prefix, then Fernet under a key that is derived for this one purpose. */
import type { z } from "zod";
import type { Key } from "../../dse/keys.js";
import { open, seal } from "./fernet.js";
import type { KeyRing } from "./key-ring.js";

/** Whether a secret looks like a challenge, code, access token or ticket. These are never tried as passwords. */
export function isSealed(secret: string): boolean {
  return /^fb(ch|co|at|ol)_gAAAA/.test(secret);
}

export class Sealed<Schema extends z.ZodType> {
  private readonly derived = new WeakMap<Key, Key>();

  constructor(
    private readonly prefix: "fbch_" | "fbco_" | "fbat_" | "fbol_",
    private readonly purpose: Parameters<Key["derive"]>[0],
    private readonly schema: Schema,
  ) {}

  /** Without padding, so that it needs no escaping in a URL or a header. */
  seal(ring: KeyRing, value: z.infer<Schema>, now: number): string {
    return this.prefix + seal(this.keyFor(ring.primary), Buffer.from(JSON.stringify(value)), now).replace(/=+$/, "");
  }

  /** Undefined unless it is ours and of this purpose. */
  open(ring: KeyRing, text: string): z.infer<Schema> | undefined {
    if (!text.startsWith(this.prefix)) return undefined;
    const payload = open(
      ring.keys.map((key) => this.keyFor(key)),
      text.slice(this.prefix.length),
    )?.payload;
    return payload && this.schema.safeParse(JSON.parse(payload.toString())).data;
  }

  private keyFor(key: Key): Key {
    const derived = this.derived.get(key) ?? key.derive(this.purpose);
    this.derived.set(key, derived);
    return derived;
  }
}
