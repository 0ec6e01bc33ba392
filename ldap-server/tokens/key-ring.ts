import type { Key } from "../../dse/keys.js";
import type { Settings } from "../../dse/settings.js";
import { Memo } from "../../protocol/memo.js";
import { type Claims, decodeClaims, encodeClaims, type OwnClaims } from "./claims.js";
import { open, seal } from "./fernet.js";

/** A token whose HMAC shows that it is ours. `claims` is undefined if its payload is of no known form. */
export interface Reading {
  readonly claims: Claims | undefined;
  /** When the token's key stops being accepted, if that key is a retired one. */
  readonly keyEndsAt: number | undefined;
}

const MAX_REMEMBERED_TOKENS = 5000;
/** Every Fernet token of the coming centuries starts with this, so most passwords are ruled out without an HMAC. */
const FERNET_START = "gAAAA";

/** The keys of one version of the settings: the primary seals, and all of them open. */
export class KeyRing {
  readonly primary: Key;
  readonly keys: readonly Key[];
  /** Caches what tokens say, never whether they are valid. New settings get a new ring, and so an empty cache. */
  private readonly readings = new Memo<Reading>(MAX_REMEMBERED_TOKENS);

  constructor(readonly settings: Settings) {
    const { primaryKey, stagedKey, retiredKeys } = settings;
    if (primaryKey === undefined) throw new Error("the settings have no primary key");
    this.primary = primaryKey;
    this.keys = [primaryKey, ...(stagedKey ? [stagedKey] : []), ...retiredKeys.map(({ key }) => key)];
  }

  seal(claims: OwnClaims): string {
    return seal(this.primary, encodeClaims(claims), claims.issuedAt);
  }

  /** The keys that open one-time links. Links outlast tokens, so their retired keys are listed apart. */
  linkKeys(now: number): Buffer[] {
    const { stagedKey, retiredLinkKeys } = this.settings;
    const retired = retiredLinkKeys.filter(({ until }) => until > now).map(({ key }) => key);
    return [this.primary.linkKey(), ...(stagedKey ? [stagedKey.linkKey()] : []), ...retired].map((key) => key.bytes());
  }

  /** Undefined for anything that is not ours. */
  read(text: string): Reading | undefined {
    if (!text.startsWith(FERNET_START)) return undefined;
    const remembered = this.readings.get(text);
    if (remembered !== undefined) return remembered;
    const opened = open(this.keys, text);
    if (opened === undefined) return undefined;
    const keyEndsAt = this.settings.retiredKeys.find(({ key }) => key === opened.key)?.until;
    return this.readings.set(text, { claims: decodeClaims(opened), keyEndsAt });
  }
}
